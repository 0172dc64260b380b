"""The raw reflections of a one-port calibration: one port's, with repeated sweeps averaged."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from measurements.errors import AnalysisError
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Slot, is_device_reading
from measurements.methods.core.report import Report
from measurements.methods.core.swept import AnalyserParameters, raw_sweep
from measurements.rf import Array
from measurements.rf.inputs import Input, complex_input

REPEAT = re.compile(r"(.+)\.[0-9]{1,3}")
ENOUGH_REPEATS = 5  # with fewer, the scatter can be small by chance


class AnyRepeat(Slot):
    """Takes `NAME.1`, `NAME.2` and so on, whatever the name."""

    def takes(self, name: str) -> bool:
        return REPEAT.fullmatch(name) is not None


@dataclass(frozen=True)
class Readings:
    """Raw reflections of shape (frequencies, items), and two covariances of each."""

    names: tuple[str, ...]
    value: Array
    noise: Array  # as stated for the analyser
    scatter: Array  # of the mean of repeated sweeps

    def __getitem__(self, items: slice) -> "Readings":
        return Readings(self.names[items], self.value[:, items], self.noise[:, items], self.scatter[:, items])

    @property
    def u(self) -> Array:
        return part_u(self.noise + self.scatter)

    def noise_input(self, usable: Array) -> Input:
        return complex_input("Noise", np.where(usable[:, None], self.value, np.nan), cov=self.noise)

    def scatter_input(self) -> Input:
        return complex_input("Scatter of repeated sweeps (Type A)", 0, cov=self.scatter)


def part_u(cov: Array) -> Array:
    """The root mean square of both parts' standard uncertainties."""
    return np.sqrt((cov[..., 0] + cov[..., 2]) / 2)


def group_repeats(evidence: Evidence) -> dict[str, list[str]]:
    """The names of the sweeps of each item. A name with a definition of its own is an item of its own."""
    items: dict[str, list[str]] = {}
    for name in evidence.readings:
        if name != "dut" and is_device_reading(name) and name in evidence.definitions:
            raise AnalysisError(f"“{name}” is a sweep of the device. Name its reference “dut.definition”.")
        repeat = None if name in evidence.definitions else REPEAT.fullmatch(name)
        items.setdefault(repeat[1] if repeat else name, []).append(name)
    return items


def read_items(
    evidence: Evidence, names: Sequence[str], port: int, report: Report, parameters: AnalyserParameters
) -> Readings:
    items = group_repeats(evidence)
    means = []
    for name in names:
        sweeps = [_reflection(evidence, each, port, report, parameters) for each in items.get(name, [name])]
        values, covs = (np.array(part) for part in zip(*sweeps, strict=True))
        means.append(_mean(name, values, covs, report))
    return Readings(tuple(names), *(np.stack(part, axis=1) for part in zip(*means, strict=True)))


def _reflection(
    evidence: Evidence, name: str, port: int, report: Report, parameters: AnalyserParameters
) -> tuple[Array, Array]:
    sweep = raw_sweep(evidence, name, report, parameters)
    index = min(port, sweep.ports) - 1
    if np.isnan(sweep.s[:, index, index]).all():
        raise AnalysisError(f"“{name}” holds no S{port}{port}. Set port to the one that was measured.")
    return sweep.s[:, index, index], sweep.covariance[:, index, index]


def _mean(name: str, values: Array, covs: Array, report: Report) -> tuple[Array, Array, Array]:
    """The mean over the first axis, its stated noise, and its covariance by JCGM 100 4.2."""
    count, mean = len(values), values.mean(axis=0)
    noise = covs.sum(axis=0) / count**2
    if count == 1:
        return mean, noise, np.zeros_like(noise)
    x, y = (values - mean).real, (values - mean).imag
    scatter = np.stack([x * x, x * y, y * y], axis=-1).sum(axis=0) / (count * (count - 1))
    if len({sweep.tobytes() for sweep in values}) < count:
        report.warn(f"Some repeats of “{name}” are the same sweep, so their scatter understates the noise.")
        return mean, covs.mean(axis=0), scatter
    if count < ENOUGH_REPEATS:
        report.note(
            f"“{name}” is the mean of {count} sweeps: too few for their scatter to replace the noise."
        )
        return mean, noise, scatter
    report.note(f"“{name}” is the mean of {count} sweeps, whose scatter replaces the stated noise.")
    return mean, np.zeros_like(noise), scatter

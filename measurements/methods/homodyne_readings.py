"""The homodyne meter's readings: averaged, put on the device's frequencies, and checked."""

from dataclasses import dataclass

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.methods.core.report import Report, describe_points
from measurements.rf import Array
from measurements.rf.phase_sections import SWITCHED_IN, solve_sections
from measurements.rf.sweep import match_frequencies

STATES = tuple(f"u{state}" for state in range(1, 9))
LEAST_DELAY_DEG = 3.0


@dataclass(frozen=True)
class Readings:
    states: Array  # which of the eight were read, by index
    mean: Array  # (frequencies, states); NaN where there is none to use
    repeats: Array
    scatter: float  # of one reading about its mean; 0 without repeats

    @property
    def level(self) -> Array:
        """Roughly |w|, as the first and the last state are near quadrature."""
        return np.hypot(self.mean[:, 0], self.mean[:, -1])

    def u(self, noise: Array) -> Array:
        """The uncertainty of a mean, from the stated noise or the scatter, whichever is larger."""
        return np.maximum(noise, self.scatter) / np.sqrt(self.repeats)


def average(name: str, table: Columns, full_scale_v: float | None, report: Report) -> Readings:
    states = np.flatnonzero([state in table for state in STATES])
    rows = np.stack([table[STATES[state]] for state in states], axis=-1)
    grid, group, counts = np.unique(table["frequency_hz"], return_inverse=True, return_counts=True)
    mean = np.stack([np.bincount(group, column) for column in rows.T], axis=-1) / counts[:, None]
    squares = np.bincount(group, ((rows - mean[group]) ** 2).mean(axis=-1))
    repeated = counts > 1
    scatter = np.sqrt(np.median(squares[repeated] / (counts[repeated] - 1))) if repeated.any() else 0.0

    index = match_frequencies(report.frequency_hz, grid)
    missing = index < 0
    if missing.all():
        where = describe_points(report.frequency_hz, missing)
        raise AnalysisError(f"“{name}” has no readings {where}. Measure it at the device's frequencies.")
    report.warn(f"“{name}” has no readings {{where}}, so what depends on it is left out.", missing)
    clipped = (np.bincount(group, _clipped(rows, states, full_scale_v)) > 0)[index] & ~missing
    if (clipped | missing).all():
        raise AnalysisError(f"The mixer is saturated in “{name}” at every frequency. Lower the power.")
    report.warn(f"The mixer is saturated in “{name}” {{where}}. Lower the power.", clipped)
    mean = np.where((missing | clipped)[:, None], np.nan, mean[index])
    report.warn(f"“{name}” reads exactly zero {{where}}. Is the mixer dead?", np.all(mean == 0, axis=-1))
    return Readings(states, mean, counts[index], float(scatter))


def _clipped(rows: Array, states: Array, full_scale_v: float | None) -> Array:
    """Rows that reach full scale. A cosine cannot have its peak at three different delays, so that counts too."""
    size, delays = np.abs(rows), SWITCHED_IN.sum(axis=0)[states]
    at_peak = (size == size.max()) & (size > 0)
    flat = np.sum([at_peak[:, delays == count].any(axis=-1) for count in range(4)], axis=0) >= 3
    return np.any(size >= (full_scale_v or np.inf), axis=-1) | (flat.any() & at_peak.any(axis=-1))


def check_sections(thru: Readings, u: Array, report: Report) -> Array:
    """Where the thru gives no calibration, after a warning that names the cause."""
    with np.errstate(all="ignore"):
        sections = solve_sections(thru.mean)
        steps = np.stack([thru.mean[:, on] - thru.mean[:, ~on] for on in SWITCHED_IN], axis=1)
        effect = np.sqrt((steps**2).mean(axis=-1))
        size = np.abs(sections)
        delays = -sections.imag > np.sin(np.radians(LEAST_DELAY_DEG)) * size
    working = np.all(delays & (size > 0.3) & (size < 1.5) & (effect > 20 * u[:, None]), axis=-1)
    failed = ~working & np.isfinite(thru.level)
    idle = (effect <= 20 * u[:, None]) | (effect < 0.1 * effect.max(axis=-1, keepdims=True))
    stuck = idle & ~idle.all(axis=-1, keepdims=True)
    causes = {
        f"Phase section {number} does not change the thru's readings {{where}}. Is it stuck?": failed & where
        for number, where in enumerate(stuck.T, 1)
    }
    causes[
        "The thru's readings fit no three phase sections {where}. Check the order of u1 to u8, "
        "and whether the mixer is dead or saturated."
    ] = failed & ~stuck.any(axis=-1)
    for message, where in causes.items():
        if where.any() and not working.any():
            raise AnalysisError(message.replace("{where}", describe_points(report.frequency_hz, where)))
        report.warn(message, where)
    return ~working

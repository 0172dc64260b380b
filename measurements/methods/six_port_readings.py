"""What the methods with banks of four power detectors share: parameters, readings and their faults."""

from collections.abc import Sequence

import numpy as np

from instruments.roles import Source
from instruments.roles.detectors import PowerDetectors
from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.methods.core.parameters import parameter
from measurements.methods.core.report import Report, blank, describe_points
from measurements.methods.core.session import Role
from measurements.methods.core.swept import SpanParameters
from measurements.rf import Array
from measurements.rf.inputs import Input, real_input
from measurements.rf.sweep import match_frequencies
from measurements.rf.uncertainty import Estimate

SOURCE = Role[Source]("source", Source)
DETECTORS = Role[PowerDetectors]("detectors", PowerDetectors)
NAMES = ("p3", "p4", "p5", "p6")
MOST_PLOTS = 41
CLEAR = 4.5  # standard uncertainties beyond which a misfit is no chance


class PowerParameters(SpanParameters):
    points: int = parameter(11, "Points", stage="acquire", ge=1, le=401)
    power_dbm: float = parameter(
        7.0, "Source power", unit="dBm", stage="acquire", ge=-60, le=20, advanced=True
    )
    u_power: float = parameter(5e-4, "Relative noise of a reading", stage="bench", gt=0, le=0.5)
    noise_w: float = parameter(0.0, "Noise floor of a detector", unit="W", stage="bench", ge=0)
    full_scale_w: float | None = parameter(
        None, "Reading at which a detector saturates", unit="W", stage="bench", gt=0
    )
    u_connection: float = parameter(
        1e-4, "Repeatability of a connection", "On each part of a reflection.", stage="bench", ge=0, le=0.5
    )

    def noisy(self, powers: Array, scale: Array | float = 1.0) -> Input:
        """Readings, divided by `scale`, as an uncertain input."""
        return real_input(
            "Detector noise", powers / scale, np.hypot(self.u_power * powers, self.noise_w) / scale
        )


class Losses:
    """The frequencies that give no result. Each is warned of once, for its first cause."""

    def __init__(self, report: Report) -> None:
        self.report, self.lost = report, np.zeros(len(report.frequency_hz), bool)

    def add(self, message: str, where: Array) -> None:
        fresh = where & ~self.lost
        self.lost = self.lost | where
        if self.lost.all():
            reason = message.replace("{where}", describe_points(self.report.frequency_hz, fresh))
            raise AnalysisError(" ".join([reason, *(flag.message for flag in self.report.flags)]))
        self.report.warn(message, fresh)

    def blank(self, estimate: Estimate, also: Array | bool = False) -> Estimate:
        return blank(estimate, self.lost | also)


def powers_at(table: Columns, names: Sequence[str], frequency_hz: Array, rows: Array | None = None) -> Array:
    """Shape (frequencies, detectors). Repeated rows are averaged, and a frequency with none is NaN."""
    index = match_frequencies(table["frequency_hz"], frequency_hz)
    use = index >= 0 if rows is None else (index >= 0) & rows
    totals = np.stack(
        [np.bincount(index[use], table[name][use], len(frequency_hz)) for name in names], axis=-1
    )
    count = np.bincount(index[use], minlength=len(frequency_hz))
    return totals / np.where(count, count, np.nan)[:, None]


def check_detectors(powers: Array, names: Sequence[str], parameters: PowerParameters, losses: Losses) -> None:
    """`powers` has the shape (frequencies, readings, detectors)."""
    peak = powers.max(axis=1)
    floor = np.maximum(1e-4 * np.median(np.abs(peak), axis=-1), 5 * parameters.noise_w)
    for i, name in enumerate(names):
        losses.add(
            f"The detector {name} reads next to nothing {{where}}. It is dead, or the source is too weak.",
            peak[:, i] <= floor,
        )
        losses.add(
            f"The detector {name} reads below zero {{where}}. Give linear powers, not decibels.",
            powers[:, :, i].min(axis=1) < -np.maximum(floor, 0.01 * peak[:, i]),
        )
        losses.add(
            f"The detector {name} is saturated {{where}}. Lower the source power.",
            peak[:, i] >= 0.999 * (parameters.full_scale_w or np.inf),
        )


def misfits(residual: Estimate) -> Array:
    """Where a vector of residuals is longer than its uncertainty explains."""
    return np.asarray((residual.value**2).sum(axis=-1) > CLEAR**2 * residual.cov.sum(axis=-1) + 1e-18)

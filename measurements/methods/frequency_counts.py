"""What repeated readings of a frequency counter say."""

from dataclasses import dataclass

import numpy as np

from measurements.errors import AnalysisError
from measurements.rf import Array
from measurements.rf.coverage import K_REAL

ONE_COUNT, SCATTER, TIMEBASE = "±1 count", "Instability of the source", "Timebase"


@dataclass(frozen=True)
class Count:
    """The mean of the readings at one gate time."""

    gate_s: float
    step_hz: float  # what one count is worth
    readings_hz: Array

    @property
    def mean_hz(self) -> float:
        return float(self.readings_hz.mean())

    @property
    def u_count_hz(self) -> float:
        """The gate opens and closes anywhere in a cycle, so the error is triangular within ±1 count."""
        return float(self.step_hz / np.sqrt(6 * len(self.readings_hz)))

    @property
    def u_scatter_hz(self) -> float:
        """The scatter that ±1 count does not explain."""
        if np.ptp(self.readings_hz) <= 1.001 * self.step_hz:
            return 0.0
        repeats = len(self.readings_hz)
        excess = max(self.readings_hz.var(ddof=1) - self.step_hz**2 / 6, 0)
        return float(np.sqrt(excess / repeats) * widening(repeats - 1))

    @property
    def u_hz(self) -> float:
        return float(np.hypot(self.u_count_hz, self.u_scatter_hz))


def widening(degrees_of_freedom: int) -> float:
    """The factor on a scatter from few readings that lets k = 2 still cover 95 %."""
    from scipy.special import stdtrit  # slow to load

    return max(float(stdtrit(degrees_of_freedom, 0.975)) / K_REAL, 1.0)


def by_gate(gate_s: Array, readings_hz: Array, prescaler: int = 1) -> list[Count]:
    """One count for each gate time, the longest last."""
    if not ((gate_s >= 1e-9) & (gate_s <= 1e5)).all():
        raise AnalysisError("A gate time lies outside 1 ns to 100,000 s. Check gate_s and its unit.")
    if not ((readings_hz >= 0) & (readings_hz < 1e13)).all():
        raise AnalysisError("A counter's reading is negative or above 10 THz. Check it and its unit.")
    counts = [
        Count(gate, prescaler / gate, readings_hz[gate_s == gate]) for gate in np.unique(gate_s).tolist()
    ]
    if counts[-1].readings_hz.min() < 10 * counts[-1].step_hz:
        raise AnalysisError(
            "The counter counted under ten cycles. Lengthen the gate, check that the signal reaches the "
            "counter, and check the unit of the readings."
        )
    return counts

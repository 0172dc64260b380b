"""What the drivers of network analysers share: segments, averaging, and a check of the frequencies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from instruments.drivers.base import Driver, Options
from instruments.roles import InstrumentError
from instruments.roles.analyser import S_PARAMETERS, NetworkAnalyser, SweepPlan

Segment = tuple[NDArray[Any], list[NDArray[Any]]]  # frequencies, and each ratio's values


class AnalyserOptions(Options):
    max_points: int = Field(1601, ge=4, le=100_001, description="Longer sweeps are made in segments.")
    ports: int = Field(2, ge=1, le=2, description="1 for a reflectometer.")


class SweepingDriver(Driver, NetworkAnalyser):
    options_model = AnalyserOptions
    hazardous = True
    two_port_ratios: tuple[str, ...] = S_PARAMETERS

    def sweep_segment(self, plan: SweepPlan, ratios: Sequence[str]) -> Segment:
        """One fresh, uncorrected sweep of at least two points."""
        raise NotImplementedError

    def ratios(self) -> tuple[str, ...]:
        return self.two_port_ratios if self.options.ports == 2 else ("s11",)

    def most_points(self) -> int:
        return int(self.options.max_points)

    def sweep(self, plan: SweepPlan, ratios: Sequence[str]) -> dict[str, NDArray[Any]]:
        if lacking := [each for each in ratios if each not in self.ratios()]:
            raise InstrumentError(f"The {self.title} cannot measure {', '.join(lacking)}.")
        grid = np.linspace(plan.start_hz, plan.stop_hz, plan.points)
        parts = np.array_split(grid, -(-plan.points // self.most_points()))
        values = np.hstack([self._averaged(part, plan, ratios) for part in parts])
        return {"frequency_hz": grid, **dict(zip(ratios, values, strict=True))}

    def _averaged(self, part: NDArray[Any], plan: SweepPlan, ratios: Sequence[str]) -> NDArray[Any]:
        wanted = part.repeat(2) if len(part) == 1 else part
        segment, total = SweepPlan(wanted[0], wanted[-1], len(wanted), plan.if_bandwidth_hz), np.zeros(1)
        for _ in range(plan.averages):
            frequency_hz, values = self.sweep_segment(segment, ratios)
            # Some analysers work in whole hertz.
            if (off := np.abs(frequency_hz - wanted) > 2 + 1e-10 * wanted).any():
                raise InstrumentError(
                    f"The {self.title} swept {frequency_hz[off][0]:.0f} Hz in place of {wanted[off][0]:.0f} Hz. "
                    "Is that outside its range?"
                )
            if not np.isfinite(values).all():
                raise InstrumentError(f"The {self.title} has no value at some points of the sweep.")
            total = total + np.array(values)
        return total[:, : len(part)] / plan.averages


def longest_sweep_s(plan: SweepPlan) -> float:
    """A generous bound, for both directions."""
    return 1 + plan.points * (6 / plan.if_bandwidth_hz + 2e-3)


def pairs(values: NDArray[Any]) -> NDArray[Any]:
    return values[0::2] + 1j * values[1::2]

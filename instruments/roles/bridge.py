"""The roles of a bridge that is balanced to a null."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class NullDetector(Instrument, Protocol):
    def read_level(self) -> float:
        """One reading in volts, about proportional to power. Noise can make it negative."""

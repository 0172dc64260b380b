"""The roles of power detectors and of a movable short."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class PowerDetectors(Instrument, Protocol):
    def read_powers(self) -> dict[str, float]:
        """One reading of every detector, in watts, by a name such as `p3`."""


@runtime_checkable
class MovableShort(Instrument, Protocol):
    def move_to(self, position_m: float) -> float:
        """Move the plunger away from its flange, wait, and return the scale's reading."""

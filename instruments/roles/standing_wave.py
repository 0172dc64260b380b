"""The roles of a standing-wave meter's moving parts, besides the carriage."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class RotatingLoop(Instrument, Protocol):
    def turn_to(self, angle_deg: float) -> float:
        """Turn the loop, wait until it is at rest, and return the dial's reading."""

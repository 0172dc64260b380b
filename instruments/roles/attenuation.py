"""The roles of calibrated attenuators, and of a substitution bench. A piston attenuator is a `Carriage`."""

from typing import Literal, Protocol, runtime_checkable

from instruments.roles import Instrument

Scheme = Literal["series", "parallel", "if"]
StandardKind = Literal["vane", "piston", "steps"]


@runtime_checkable
class VariableAttenuator(Instrument, Protocol):
    def set_attenuation(self, attenuation_db: float) -> float:
        """Turn the dial, wait, and return its reading: the attenuation of one pass."""


@runtime_checkable
class RotaryVane(Instrument, Protocol):
    def turn_to(self, angle_deg: float) -> float:
        """Turn the vane from its place of least loss, wait, and return the dial's reading."""


@runtime_checkable
class StepAttenuator(Instrument, Protocol):
    def step_to(self, attenuation_db: float) -> float:
        """Switch in the steps that come nearest, and return their marked sum."""


@runtime_checkable
class SubstitutionPath(Instrument, Protocol):
    """The switches and pads between the source, the device, the standard and the indicator."""

    def arrange(self, scheme: Scheme, standard: StandardKind, pad_db: float) -> None:
        """Put this standard in its place, and a pad on each side of the device."""

    def bypass(self, on: bool) -> None:
        """Join the two test ports in place of the device, or put the device back."""

    def watch_standard(self, on: bool) -> None:
        """In the parallel scheme, turn the indicator to the standard's channel, or back to the device's."""

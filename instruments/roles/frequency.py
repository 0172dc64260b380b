"""Front ends that bring a microwave signal within reach of a slow counter."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class HeterodyneConverter(Instrument, Protocol):
    """Mixes the signal with one harmonic of a reference. The difference goes to the IF counter."""

    def select_harmonic(self, harmonic: int) -> float:
        """Tune the filter to this harmonic, and return the volts of the IF amplifier's level detector."""


@runtime_checkable
class TransferOscillator(Instrument, Protocol):
    """An oscillator whose harmonic locks a fixed offset below the signal. It goes to the IF counter."""

    def lock(self, skip: int) -> bool:
        """Sweep down from the top of the range, pass over `skip` locks, and hold the next. False if none."""

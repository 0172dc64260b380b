"""The role of a multichannel receiver that mixes down to an intermediate frequency and samples it."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from numpy.typing import NDArray

from instruments.roles import Instrument


@dataclass(frozen=True)
class CapturePlan:
    if_hz: float  # how far the local oscillator is from the source
    sample_rate_hz: float
    samples: int  # in each record


@runtime_checkable
class Digitiser(Instrument, Protocol):
    def capture(self, plan: CapturePlan, records: int = 1) -> NDArray[Any]:
        """Volts, of shape (records, channels, samples), as from segmented memory. Channels share one clock."""

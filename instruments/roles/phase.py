"""The roles of instruments that compare the phases of two channels."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class HeterodynePhaseMeter(Instrument, Protocol):
    def read_interval(self) -> tuple[float, float] | None:
        """Seconds from a rising zero of the reference's IF to the next of the signal's, and the IF's period.

        None if the signal is too weak to trigger on.
        """


@runtime_checkable
class PhaseDetector(Instrument, Protocol):
    def read_outputs(self) -> tuple[float, float]:
        """The volts of the tee and of the quadrature hybrid: cosine and sine of the signal's lead."""

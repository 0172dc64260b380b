"""What a method may ask of each kind of instrument. Simulators and drivers implement the same roles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar, runtime_checkable

Member = TypeVar("Member", bound=Callable[..., object])


class InstrumentError(Exception):
    """An instrument refused or failed. The message is for the user."""


def composite(member: Member) -> Member:
    """Marks a role's method that only calls its other methods, so that a guard sees each of those calls."""
    member.is_composite = True  # type: ignore[attr-defined]
    return member


@runtime_checkable
class Instrument(Protocol):
    def identify(self) -> str:
        """Maker, model, serial number and firmware, for the record of a run."""

    def make_safe(self) -> None:
        """Switch RF off and stop motion, from any state."""


@runtime_checkable
class Emitter(Instrument, Protocol):
    """Any instrument with an RF output."""

    def switch_on(self, power_dbm: float) -> None: ...

    @composite
    @contextmanager
    def output(self, power_dbm: float) -> Iterator[None]:
        """RF on within the block, and off on every way out."""
        try:
            self.switch_on(power_dbm)
            yield
        finally:
            self.make_safe()


@runtime_checkable
class Source(Emitter, Protocol):
    def set_frequency(self, frequency_hz: float) -> None: ...


@runtime_checkable
class Carriage(Instrument, Protocol):
    def move_to(self, position_m: float) -> float:
        """Move, wait until at rest, and return the scale's reading. Position grows away from the load."""


@runtime_checkable
class IQDetector(Instrument, Protocol):
    def read_iq(self) -> complex:
        """I + jQ, in volts."""


@runtime_checkable
class Switch(Instrument, Protocol):
    def select(self, device: str, port: int = 1, flipped: bool = False) -> None:
        """Connect a device, named by its slug.

        A one-port goes to the test port `port`. A two-port goes between the test ports, turned round
        if `flipped`.
        """

"""The relays of a real RF switch, and the wiring that makes them a `Switch`."""

from collections.abc import Callable, Collection, Mapping
from typing import Protocol, runtime_checkable

from instruments.roles import Instrument, InstrumentError, Switch

# The channels to close, by device, test port and whether it is turned round. No device means a free port.
Wiring = Mapping[tuple[str | None, int, bool], frozenset[int]]


@runtime_checkable
class Relays(Instrument, Protocol):
    def set_relays(self, closed: Collection[int], opened: Collection[int]) -> None:
        """Set these channels, wait until they have settled, and check that they did."""


class WiredSwitch(Switch):
    """Connects a device by its relays if it is wired, and else has a person do it."""

    def __init__(
        self,
        relays: Relays | None,
        wiring: Wiring,
        ports: Mapping[str, int],
        by_hand: Callable[[str, int, bool], None],
    ) -> None:
        """`ports` says how many each device has."""
        self.relays, self.wiring, self.ports, self.by_hand = relays, wiring, ports, by_hand
        self._closed: dict[int, frozenset[int]] = {}  # by test port
        self._at_hand: dict[int, tuple[str, bool]] = {}  # what a person has connected in this job

    def identify(self) -> str:
        return self.relays.identify() if self.relays else "Connected by an operator"

    def make_safe(self) -> None:
        pass  # relays neither radiate nor move

    def select(self, device: str, port: int = 1, flipped: bool = False) -> None:
        taken = (1, 2) if self.ports[device] == 2 else (port,)
        if (wired := self.wiring.get((device, taken[0], flipped))) and self.relays:
            self._close(dict.fromkeys(taken, wired))
            return
        if self.relays:
            # A device put in the switch's place would stay there unseen, and be measured in later jobs.
            if any((None, each, False) not in self.wiring for each in taken):
                raise InstrumentError(
                    f"“{device}” is not wired to the switch that way, and no free port is set up."
                )
            self._close({each: self.wiring[None, each, False] for each in taken})
        if any(self._at_hand.get(each) != (device, flipped) for each in taken):
            self.by_hand(device, port, flipped)
            kept = {
                at: held
                for at, held in self._at_hand.items()
                if held[0] != device and self.ports[held[0]] == 1
            }
            self._at_hand = kept | dict.fromkeys(taken, (device, flipped))

    def _close(self, wanted: dict[int, frozenset[int]]) -> None:
        assert self.relays is not None
        replaced = [self._closed.get(port) for port in wanted]  # a two-port leaves both test ports
        self._closed = {port: each for port, each in self._closed.items() if each not in replaced} | wanted
        closed = frozenset().union(*self._closed.values())
        self.relays.set_relays(closed, frozenset().union(*self.wiring.values()) - closed)

"""The role of a homodyne receiver."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class HomodyneReceiver(Instrument, Protocol):
    """A balanced mixer whose reference passes three switched phase sections."""

    def select_channel(self, channel: str) -> None:
        """Feed the mixer with the `reflection` or the `transmission`."""

    def read_state(self, state: int) -> float:
        """The output in volts. States 1 to 8 switch in the sections: none, 1, 2, 3, 1+2, 1+3, 2+3, all."""

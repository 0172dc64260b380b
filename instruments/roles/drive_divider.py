"""The role of a divider that feeds two ports at once."""

from typing import Protocol, runtime_checkable

from instruments.roles import Instrument


@runtime_checkable
class DriveDivider(Instrument, Protocol):
    def drive_states(self) -> int:
        """How many settings of amplitude and phase it has between its two outputs."""

    def set_drive_state(self, state: int) -> None:
        """Choose a setting, counted from 1."""

"""What `acquire` works with: the instruments of one bench, for the length of one job."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, cast

import numpy as np

from instruments.roles import InstrumentError, Switch
from measurements.formats.tables import Columns
from measurements.methods.core.panels import Panel

T = TypeVar("T")


@dataclass(frozen=True)
class Role(Generic[T]):
    """An instrument that a method needs, such as `Role[Source]("source", Source)`."""

    name: str
    kind: type
    panel: Panel | None = None  # its knobs and meters, if `panels.PANELS` has none for its kind


SWITCH = Role[Switch]("switch", Switch)


class Host(Protocol):
    """Whoever runs the acquisition: a worker, or a plain function for a simulated trial."""

    def store(self, name: str, table: Columns, complete: bool) -> None:
        """Keep raw readings for good."""

    def connected(self, device: str) -> None:
        """A device has been connected once more."""

    def report(self, session: "Session") -> None:
        """The session has moved on. Called very often, so it must be cheap."""


class Recording:
    """A table of raw readings that grows row by row."""

    def __init__(self, name: str, changed: Callable[[], None]) -> None:
        self.name, self._changed = name, changed
        self.values: dict[str, list[float]] = {}

    def add(self, **row: float) -> None:
        for column, value in row.items():
            self.values.setdefault(column, []).append(value)
        self._changed()

    def extend(self, table: Mapping[str, Any]) -> None:
        """Add many rows. A single number fills its column."""
        for column, values in zip(table, np.broadcast_arrays(*table.values()), strict=True):
            self.values.setdefault(column, []).extend(values.ravel().tolist())
        self._changed()

    def table(self) -> Columns:
        return {column: np.array(values, float) for column, values in self.values.items()}


class Session:
    def __init__(self, instruments: Mapping[str, Any], devices: Mapping[str, str], host: Host) -> None:
        """`devices` gives the slug of `dut` and of each standard in the bench's kit, by name."""
        self._instruments, self.devices, self._host = instruments, devices, host
        self.step = "Starting"
        self.fraction, self._share = 0.0, 1.0
        self.current: Recording | None = None

    def __getitem__(self, role: Role[T]) -> T:
        if role.name not in self._instruments:
            raise InstrumentError(f"The bench has no instrument in the role “{role.name}”.")
        return cast(T, self._instruments[role.name])

    def connect(self, name: str, port: int = 1, flipped: bool = False) -> None:
        """Put `dut`, or a standard of the kit, on the bench."""
        self.say(f"Connecting {title_of(name)}")
        self[SWITCH].select(self.devices[name], port, flipped)
        self._host.connected(self.devices[name])

    def say(self, step: str) -> None:
        self.step = step
        self._host.report(self)

    def each(self, items: Sequence[T], weights: Sequence[float] | None = None) -> Iterator[T]:
        """Loop over items while the progress bar follows. Loops may be nested."""
        start, share = self.fraction, self._share
        done, total = 0.0, sum(weights) if weights else len(items)
        try:
            for index, item in enumerate(items):
                weight = weights[index] if weights else 1
                self.fraction, self._share = start + share * done / total, share * weight / total
                yield item
                done += weight
        finally:
            self.fraction, self._share = start + share * done / (total or 1), share

    @contextmanager
    def recording(self, name: str) -> Iterator[Recording]:
        """Rows added in the block are stored at its end. If it fails, they are kept as incomplete."""
        self.current = recording = Recording(name, lambda: self._host.report(self))
        complete = False
        try:
            yield recording
            complete = True
        finally:
            if recording.values:
                self._host.store(name, recording.table(), complete)


def title_of(name: str) -> str:
    return "the device" if name.partition(".")[0] == "dut" else f"the {name.replace('-', ' ')}"

"""A method's bench under a person's hands, put together from the panels of its roles."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from instruments.roles import Emitter
from measurements.errors import InvalidInput
from measurements.formats.tables import Columns
from measurements.formats.units import format_quantity, parse_quantity
from measurements.methods.core.method import Band, Method
from measurements.methods.core.panels import PANELS, Knob, Limits, Panel
from measurements.methods.core.parameters import Parameters
from measurements.methods.core.session import SWITCH, Recording, Role, Session

ACTIONS = ("connect", "read", "record", "undo", "finish")  # besides turning a knob, by its name


def _panels(method: Method[Any]) -> dict[Role[Any], Panel | None]:
    return {role: role.panel or PANELS.get(role.kind) for role in method.hand_roles if role != SWITCH}


def works_by_hand(method: Method[Any]) -> bool:
    """Whether every instrument has a panel, and one of them a meter."""
    panels = _panels(method).values()
    return all(panels) and any(panel and panel.read for panel in panels)


class Desk:
    def __init__(
        self, method: Method[Any], parameters: Parameters, band_hz: Band, items: Collection[str]
    ) -> None:
        """`items` are what can be connected: `dut` and the standards."""
        self.method, self.parameters, self.items = method, parameters, items
        self.panels = {role: panel for role, panel in _panels(method).items() if panel}
        self.knobs: dict[str, tuple[Role[Any], Knob, Limits]] = {
            knob.name: (role, knob, limits)
            for role, panel in self.panels.items()
            for knob in panel.knobs
            if (limits := knob.limits(parameters, band_hz))
        }
        self.item = "dut"
        self.settings = {name: self._start(knob, limits) for name, (_, knob, limits) in self.knobs.items()}

    def _start(self, knob: Knob, limits: Limits) -> float:
        if knob.start:
            return float(knob.start(self.parameters))
        return (
            float(self.method.frequencies(self.parameters)[0]) if knob.name == "frequency_hz" else limits[0]
        )

    def needed(self) -> list[str]:
        """What must be recorded for an analysis: the required standards, or if none is, those that a job measures."""
        kit = [name for name in self.items if name != "dut"]
        required = [slot.name for slot in self.method.files if slot.required and slot.name in kit]
        return ["dut", *(required or self.method.standards(self.parameters, kit))]

    def check(self, action: str, value: Any) -> Any:
        """The value of a command, if the command is within the bench's limits."""
        if action == "connect":
            if not isinstance(value, str) or value not in self.items:
                raise InvalidInput({"value": f"Choose one of: {', '.join(self.items)}."})
            return value
        if action in ACTIONS:
            return None
        if action not in self.knobs:
            raise InvalidInput({"action": f"Choose one of: {', '.join([*self.knobs, *ACTIONS])}."})
        _, knob, (low, high) = self.knobs[action]
        try:
            number = parse_quantity(str(value), knob.unit)
        except ValueError as error:
            raise InvalidInput({"value": str(error)}) from None
        if not low <= number <= high:
            raise InvalidInput(
                {
                    "value": f"{knob.label} runs from {format_quantity(low, knob.unit)} to "
                    f"{format_quantity(high, knob.unit)}."
                }
            )
        return number

    @contextmanager
    def switched_on(self, session: Session) -> Iterator[None]:
        with ExitStack() as outputs:
            for action, value in [("connect", self.item), *self.settings.items()]:
                self._set(session, action, value)
            for role, panel in self.panels.items():
                if panel.switches_on and issubclass(role.kind, Emitter):
                    outputs.enter_context(session[role].output(getattr(self.parameters, "power_dbm", 0.0)))
            yield

    def do(self, session: Session, action: str, value: Any) -> dict[str, Any]:
        """Carry out a command and read the meters. The reply is JSON."""
        self._set(session, action, self.check(action, value))
        meter: dict[str, Any] = {}
        for role, panel in self.panels.items():
            if panel.read:
                meter |= {
                    name: np.asarray(x, float).tolist()
                    for name, x in panel.read(session[role], self.settings).items()
                }
        # Pairs, since PostgreSQL does not keep the order of an object's keys.
        return {"item": self.item, "settings": dict(self.settings), "meter": list(map(list, meter.items()))}

    def _set(self, session: Session, action: str, value: Any) -> None:
        if action == "connect":
            session.connect(value)
            self.item = value
        elif action in self.knobs:
            role, knob, _ = self.knobs[action]
            read_back = knob.turn(session[role], value) if knob.turn else None
            self.settings[action] = value if read_back is None else float(read_back)


def recorded_tables(method: Method[Any], replies: Iterable[Mapping[str, Any]]) -> dict[str, Columns]:
    """The replies to `record` commands as the method's raw tables, by what was connected."""
    recordings: dict[str, Recording] = {}
    for reply in replies:
        known = {**reply["settings"], **dict(reply["meter"])}
        row = {column.name: known[column.name] for column in method.columns if column.name in known}
        recordings.setdefault(reply["item"], Recording(reply["item"], lambda: None)).extend(row)
    return {name: recording.table() for name, recording in recordings.items()}

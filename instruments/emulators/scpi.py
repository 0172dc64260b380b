"""SCPI's grammar, error queue and number formats."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instruments.emulators.base import Emulator
from instruments.roles import InstrumentError

Handler = Callable[..., str | bytes | None]
MESSAGES = {
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
}
QUEUE_LENGTH = 20


class Refused(Exception):
    """With the code for the error queue."""


@cache
def _pattern(header: str) -> re.Pattern[str]:
    """From a manual's notation: capitals are the short form, brackets are optional, `#` is a trace's number."""

    def node(word: re.Match[str]) -> str:
        suffix = {"#": "([0-9]*)", "1": "1?"}.get(word[3], word[3])
        return f"{word[1]}(?:{word[2]})?{suffix}"

    marked = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub(r"([A-Z]+)([a-z]*)([#0-9]?)", node, marked), re.IGNORECASE)


def short_form(word: str) -> str:
    return "".join(each for each in word if not each.islower())


class ScpiEmulator(Emulator):
    """A number out of range is clamped in silence, and a refused query gets no reply, as on real instruments."""

    identity = "SmithLab,emulator,{serial},1"
    terminates_blocks = True

    def __init__(self, instrument: Any) -> None:
        super().__init__(instrument)
        self.errors: list[int] = []
        self.state: dict[str, Any] = {"format": "ASC", "order": "NORM"}
        self.ranges: dict[str, tuple[float, float]] = {}
        self._handlers: dict[str, Handler] = {}
        self._found: dict[str, tuple[Handler, list[int]]] = {}
        self.on("*IDN?", lambda _: self.identity.format(serial=self.serial_number))
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*OPC?", lambda _: self.complete() or "+1")
        self.declare()

    def declare(self) -> None:
        """Add the instrument's own commands."""
        self.on("SYSTem:ERRor[:NEXT]?", self._next_error)

    def complete(self) -> Any:
        """Finish what is pending."""

    def changed(self, key: str) -> None:
        """A setting has been written."""

    def on(self, header: str, handler: Handler) -> None:
        """The handler is given the argument, and the number that stands for each `#`."""
        self._handlers[header] = handler

    def setting(self, header: str, key: str, start: Any, parse: Callable[[str], Any], show: Handler) -> None:
        def write(argument: str) -> None:
            if not argument:
                raise Refused(-109)
            self.state[key] = parse(argument)
            self.changed(key)

        self.state[key] = start
        self.on(header, write)
        self.on(f"{header}?", lambda _: show(self.state[key]))

    def number(self, header: str, key: str, start: float, low: float, high: float) -> None:
        """Whole if `start` is an int."""
        kind, self.ranges[key] = type(start), (low, high)

        def parse(argument: str) -> float:
            return kind(min(max(float(argument), self.ranges[key][0]), self.ranges[key][1]))

        self.setting(
            header, key, start, parse, lambda value: f"{value:+d}" if kind is int else f"{value:+.13E}"
        )

    def flag(self, header: str, key: str, start: bool) -> None:
        words = ("OFF", "ON", "0", "1")
        self.setting(
            header, key, start, lambda text: pick(text, words) in ("ON", "1"), lambda on: str(int(on))
        )

    def choice(self, header: str, key: str, *words: str) -> None:
        """It starts with the first."""
        self.setting(header, key, short_form(words[0]), lambda text: pick(text, words), str)

    def respond(self, command: str) -> bytes:
        replies = []
        for part in filter(None, map(str.strip, command.split(";"))):
            header, _, argument = part.partition(" ")
            try:
                handler, numbers = self._find(header.lstrip(":"))
                reply = handler(argument.strip(), *numbers)
            except (Refused, ValueError, InstrumentError) as error:
                self.refuse(
                    error.args[0]
                    if isinstance(error, Refused)
                    else -104
                    if isinstance(error, ValueError)
                    else -222
                )
                break
            if reply is not None:
                replies.append(reply.encode() if isinstance(reply, str) else reply)
        ending = b"\n" * (self.terminates_blocks or not replies or not replies[-1].startswith(b"#"))
        return b";".join(replies) + ending if replies else b""

    def _find(self, header: str) -> tuple[Handler, list[int]]:
        if header not in self._found:
            for known, handler in self._handlers.items():
                if match := _pattern(known).fullmatch(header):
                    self._found[header] = handler, [int(each or 1) for each in match.groups()]
                    break
            else:
                raise Refused(-113)
        return self._found[header]

    def refuse(self, code: int) -> None:
        self.errors[QUEUE_LENGTH - 1 :] = [-350 if len(self.errors) >= QUEUE_LENGTH else code]

    def _next_error(self, _: str) -> str:
        code = self.errors.pop(0) if self.errors else 0
        return f'{code:+d},"{MESSAGES.get(code, "No error")}"'

    def formats(self, header: str, meanings: dict[str, str]) -> None:
        """`meanings` gives ASC, f4 or f8 for each word that the instrument takes."""
        self.setting(
            header,
            "format",
            "ASC",
            lambda text: meanings[pick(text.replace(" ", ""), list(meanings), str)],
            str,
        )
        self.choice("FORMat:BORDer", "order", "NORMal", "SWAPped")

    def array(self, values: ArrayLike) -> str | bytes:
        """In the format that is set. A complex value is two numbers."""
        flat = np.ascontiguousarray(values).view(float)
        if self.state["format"] == "ASC":
            return ",".join(f"{each:+.12E}" for each in flat.tolist())
        content = flat.astype(
            ("<" if self.state["order"] == "SWAP" else ">") + self.state["format"]
        ).tobytes()
        count = f"{len(content):06d}"
        return f"#{len(count)}{count}".encode() + content


def pick(text: str, words: Sequence[str], give: Callable[[str], str] = short_form) -> str:
    for word in words:
        if text.upper() in (word.upper(), short_form(word)):
            return give(word)
    raise Refused(-224)

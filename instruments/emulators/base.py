"""What every emulator has: a log of commands, and faults that can be put on its replies."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

Send = Callable[[bytes], object]


class Dropped(Exception):
    """The emulator hangs up."""


@dataclass
class Fault:
    """Befalls the commands that contain `command`: `times` of them, after the first `skip`."""

    kind: Literal["slow", "silent", "half", "drop", "ignore"]  # `ignore` does not even carry the command out
    command: str = ""
    skip: int = 0
    times: int = 1
    delay_s: float = 1.0

    def strikes(self, command: str) -> bool:
        if self.command not in command or not self.times:
            return False
        if self.skip:
            self.skip -= 1
            return False
        self.times -= 1
        return True


class Emulator:
    serial: ClassVar[bool] = False  # whether the real one is on a serial line
    serial_number = "EMU0001"

    def __init__(self, instrument: Any) -> None:
        self.instrument = instrument
        self.faults: list[Fault] = []
        self.log: list[tuple[int, str]] = []  # each command, with the number of its connection
        self.lock = threading.Lock()

    def driver_options(self) -> dict[str, Any]:
        """What a driver must be told to suit this emulator."""
        return {}

    def commands(self, pending: bytearray) -> Iterator[str]:
        """Take each complete command off the bytes received."""
        while b"\n" in pending:
            end = pending.index(b"\n") + 1
            line = pending[:end].decode("latin-1").strip()
            del pending[:end]
            yield line

    def respond(self, command: str) -> bytes:
        """Carry a command out, and give the reply; empty for none."""
        raise NotImplementedError

    def receive(self, connection: int, pending: bytearray, send: Send) -> None:
        for command in self.commands(pending):
            with self.lock:
                self.log.append((connection, command))
                fault = next((each for each in self.faults if each.strikes(command)), None)
                kind = fault.kind if fault else ""
                reply = b"" if kind == "ignore" else self.respond(command)
            if kind == "drop":
                raise Dropped
            if fault and kind == "slow":
                time.sleep(fault.delay_s)
            if reply and kind != "silent":
                send(reply[: len(reply) // 2] if kind == "half" else reply)

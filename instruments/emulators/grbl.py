"""A GRBL 1.1 controller, built to home on X alone. The scale's zero is at −1 mm, and grows towards −X."""

import re
from collections.abc import Iterator
from typing import Any

from instruments.emulators.base import Emulator

IMMEDIATE = b"?!~\x18"
GREETING = "\r\nGrbl 1.1h ['$' for help]\r\n"
HOME_MM = -1.0


class Grbl(Emulator):
    """A move is only queued. It is made when a dwell waits for it."""

    serial = True
    alarm_at_move: int | None = None  # the number of a move that hits a limit switch
    homing_fails = False

    def __init__(self, instrument: Any) -> None:
        super().__init__(instrument)
        self.settings: dict[int, float] = {10: 1, 13: 0, 20: 1, 21: 1, 22: 1, 27: 1, 100: 800, 110: 15_000}
        self.settings[130] = 1e3 * instrument.travel_m - HOME_MM
        self.state, self.locked_up, self.x_mm, self.offset_mm = "Alarm", False, 0.0, -20.0
        self.queue: list[float] = []
        self.feed = self.moves = self.reports = 0

    def driver_options(self) -> dict[str, Any]:
        return {"zero_mm": HOME_MM, "direction": -1, "axis": "X", "status_every_s": 0}

    def commands(self, pending: bytearray) -> Iterator[str]:
        while found := re.search(rb"[?!~\x18\r\n]", pending):
            start = found.start() if found[0] in IMMEDIATE else 0
            command = pending[start : found.end()].decode("latin-1").strip("\r\n")
            del pending[start : found.end()]
            yield command

    def respond(self, command: str) -> bytes:
        if command == "\x18":
            return self._reset().encode()
        if self.locked_up or (self.state == "Sleep" and command != "?"):
            return b""
        if command in ("!", "~"):
            if self.state in ("Run", "Hold:0"):
                self.state = "Hold:0" if command == "!" else "Run"
            return b""
        lines = [self._report()] if command == "?" else self._run(command.replace(" ", "").upper())
        return "".join(f"{line}\r\n" for line in lines).encode()

    def _reset(self) -> str:
        alarm = "ALARM:3\r\n" * (self.state == "Run")
        self.state = "Alarm" if self.state in ("Run", "Alarm", "Sleep") else "Idle"
        self.queue, self.locked_up, self.reports, self.feed = [], False, 0, 0
        return alarm + GREETING + "[MSG:'$H'|'$X' to unlock]\r\n" * (self.state == "Alarm")

    def _report(self) -> str:
        def field(name: str, mm: float) -> str:
            return (
                f"|{name}:{mm / 25.4:.4f},0.0000,0.0000"
                if self.settings[13]
                else f"|{name}:{mm:.3f},0.000,0.000"
            )

        self.reports += 1
        machine = int(self.settings[10]) & 1
        position = field("MPos", self.x_mm) if machine else field("WPos", self.x_mm - self.offset_mm)
        return f"<{self.state}{position}|FS:0,0{field('WCO', self.offset_mm) * (self.reports % 10 == 1)}>"

    def _run(self, line: str) -> list[str]:
        if len(line) >= 80:
            return ["error:11"]
        if line.startswith("$"):
            return self._system(line)
        if self.state == "Alarm" and line:
            return ["error:9"]
        words = re.findall(r"([A-Z])(-?[0-9]*\.?[0-9]+)", line)
        if "".join(map("".join, words)) != line:
            return ["error:1"]
        codes, values = {float(n) for word, n in words if word == "G"}, {word: float(n) for word, n in words}
        if codes - {1, 4, 21, 53, 90} or values.keys() - set("GXFP"):
            return ["error:20"]
        self.feed = int(values.get("F", self.feed))
        if "X" in values:
            if not self.feed:
                return ["error:22"]
            target_mm = values["X"] + self.offset_mm * (53 not in codes)
            if not -self.settings[130] - 1e-6 <= target_mm <= 0:
                return self._alarm(2)
            self.queue.append(target_mm)
            self.state = "Run"
        return self._dwell() if 4 in codes else ["ok"]

    def _dwell(self) -> list[str]:
        for target_mm in self.queue:
            self.moves += 1
            if self.moves == self.alarm_at_move:
                return self._alarm(1)
            self._go(target_mm)
        self.queue, self.state = [], "Idle"
        return ["ok"]

    def _go(self, target_mm: float) -> None:
        self.x_mm = round(target_mm * self.settings[100]) / self.settings[100]
        self.instrument.move_to(min(max(HOME_MM - self.x_mm, 0) / 1e3, self.instrument.travel_m))

    def _alarm(self, number: int) -> list[str]:
        self.state, self.locked_up, self.queue = "Alarm", True, []
        return [f"ALARM:{number}", "[MSG:Reset to continue]"]

    def _system(self, line: str) -> list[str]:
        if self.state not in ("Idle", "Alarm"):
            return ["error:8"]
        if line == "$$":
            return [*(f"${number}={value:g}" for number, value in self.settings.items()), "ok"]
        if line == "$I":
            return [f"[VER:1.1h.20190825:{self.serial_number}]", "[OPT:V,15,128]", "ok"]
        if line == "$H" and not self.settings[22]:
            return ["error:5"]
        if line == "$H" and self.homing_fails:
            self.state = "Alarm"
            return ["ALARM:9", "ok"]
        if line not in ("$H", "$X"):
            return ["error:3"]
        if line == "$H":
            self._go(HOME_MM)
        self.state = "Idle"
        return ["ok"]

"""The NanoVNA's text shell, as in the original firmware, which ignores the mask's bits for raw data."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from instruments.emulators.analysers import OWN_CORRECTION
from instruments.emulators.base import Emulator

LINE_BYTES, MOST_ARGUMENTS, MOST_POINTS = 48, 4, 101


class NanoVna(Emulator):
    serial = True
    serial_number = ""

    def __init__(self, instrument: Any) -> None:
        super().__init__(instrument)
        self.corrected, self.scans = True, 0
        self.short_scan: int | None = None  # the number of a scan that loses its last lines

    def commands(self, pending: bytearray) -> Iterator[str]:
        while b"\r" in pending:
            line = pending[: pending.index(b"\r")]
            del pending[: len(line) + 1]
            yield line.replace(b"\n", b"").decode("latin-1")[: LINE_BYTES - 1]

    def respond(self, command: str) -> bytes:
        return "".join([*(f"{line}\r\n" for line in (command, *self._run(command.split()))), "ch> "]).encode(
            "latin-1"
        )

    def _run(self, words: list[str]) -> list[str]:
        match words:
            case [_, *arguments] if len(arguments) > MOST_ARGUMENTS:
                return [f"too many arguments, max {MOST_ARGUMENTS}"]
            case ["version"]:
                return ["0.8.0"]
            case ["info"]:
                return ["Board: NanoVNA emulator", "Version: 0.8.0"]
            case ["cal", "on" | "off" as state]:
                self.corrected = state == "on"
            case ["pause"]:
                self.instrument.make_safe()
            case ["scan", *arguments] if len(arguments) > 2 and all(map(str.isdecimal, arguments)):
                return self._scan(*map(int, arguments))
            case ["scan" | "cal" as word, *_]:
                return [f"usage: {word} ..."]
            case [word, *_]:
                return [f"{word}?"]
        return []

    def _scan(self, start: int, stop: int, points: int, mask: int = 0) -> list[str]:
        if not 0 < start <= stop:
            return ["frequency range is invalid"]
        if not 0 < points <= MOST_POINTS:
            return [f"sweep points exceeds range {MOST_POINTS}"]
        self.scans += 1
        self.instrument.switch_on(-10)
        f = start + (stop - start) * np.arange(points) // max(points - 1, 1)
        data, lines = self.instrument.sweep_at(f.astype(float), ("s11", "s21"), 1e3), []
        for i in range(points - 3 * (self.scans == self.short_scan)):
            s11, s21 = (data[name][i] * (OWN_CORRECTION if self.corrected else 1) for name in ("s11", "s21"))
            fields = (f"{f[i]} ", *(f"{each.real:.9f} {each.imag:.9f} " for each in (s11, s21)))
            lines.append("".join(field for bit, field in enumerate(fields) if mask >> bit & 1))
        return lines if mask & 7 else []

"""The NanoVNA's text shell. The V2 speaks a binary protocol instead."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from instruments.drivers.base import Identity, LinkError, printable
from instruments.drivers.serial_link import SerialDriver
from instruments.drivers.sweeping import AnalyserOptions, Segment, SweepingDriver
from instruments.roles import InstrumentError
from instruments.roles.analyser import SweepPlan

PROMPT = b"ch> "
RAW = 63  # frequency, S11 and S21; and on DiSlord's firmware no calibration, delay or offset


class NanoOptions(AnalyserOptions):
    max_points: int = Field(101, ge=4, le=1001, description="Longer sweeps are made in segments.")


class NanoVna(SerialDriver, SweepingDriver):
    """Its level and its bandwidth stay as they are set on the device."""

    slug, title = "nanovna", "NanoVNA"
    options_model = NanoOptions
    two_port_ratios = ("s11", "s21")

    def get_in_step(self) -> None:
        self.write(b"\r")  # ends whatever was half typed
        self.read_until(PROMPT, "a new line")
        self.discard()

    def ask(self, command: str, wait_s: float = 0.0) -> list[str]:
        with self.exchange():
            self.write(f"{command}\r".encode())
            echo, *lines = self.read_until(PROMPT, command, wait_s).strip().split("\r\n")
            if echo != command:
                raise LinkError(f"The NanoVNA echoed “{printable(echo)}” for “{command}”.")
        return lines

    def tell(self, command: str) -> None:
        """The shell has no error queue: a command that works says nothing."""
        if lines := self.ask(command):
            raise InstrumentError(f"The NanoVNA answered “{command}” with “{printable(lines[0])}”.")

    def open(self) -> None:
        version = printable(" ".join(self.ask("version")))
        pairs = (line.partition(":") for line in self.ask("info"))
        info = {key.strip(): printable(value) for key, _, value in pairs}
        self.identity = Identity("", info.get("Board", "NanoVNA"), info.get("SN", ""), version)

    def prepare(self) -> None:
        self.tell("cal off")

    def switch_on(self, power_dbm: float) -> None:
        pass  # it has no level in dBm, and a scan starts its source

    def shut_off(self) -> None:
        self.tell("pause")

    def sweep_segment(self, plan: SweepPlan, ratios: Sequence[str]) -> Segment:
        command = f"scan {plan.start_hz:.0f} {plan.stop_hz:.0f} {plan.points} {RAW}"
        lines = self.ask(command, wait_s=0.1 * plan.points)
        try:
            rows = np.array([line.split() for line in lines], float).reshape(len(lines), 5)
        except ValueError:
            odd = next((line for line in lines if len(line.split()) != 5), lines[0])
            raise InstrumentError(f"The NanoVNA answered “{command}” with “{printable(odd)}”.") from None
        if len(rows) != plan.points or not np.isfinite(rows).all():
            raise InstrumentError(
                f"The NanoVNA sent {np.isfinite(rows).all(axis=1).sum()} of the {plan.points} points "
                f"from {plan.start_hz:.0f} Hz on."
            )
        found = {"s11": rows[:, 1] + 1j * rows[:, 2], "s21": rows[:, 3] + 1j * rows[:, 4]}
        return rows[:, 0], [found[each] for each in ratios]


DRIVERS = (NanoVna,)

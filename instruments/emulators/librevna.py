"""The SCPI server of LibreVNA-GUI."""

import time

import numpy as np

from instruments.emulators.analysers import NAMES, OWN_CORRECTION
from instruments.emulators.scpi import ScpiEmulator, pick
from instruments.roles.analyser import S_PARAMETERS
from instruments.simulators.world import Array

MOST_POINTS = 4501


class LibreVna(ScpiEmulator):
    """It has no error queue, only bits in a status register."""

    identity = "LibreVNA,LibreVNA-GUI emulator,{serial},1.6.0"
    stale_s = 0.0  # for how long “finished” stays true after a trigger, as in version 1.4.0

    def declare(self) -> None:
        self.status, self.connected, self.corrected, self.running = 0, False, True, True
        self.triggered_at: float | None = None
        self.data: dict[str, Array] = {}
        self.on("*ESR?", self._status)
        self.on("DEVice:CONNect", lambda _: setattr(self, "connected", True))
        self.on("DEVice:CONNect?", lambda _: self.serial_number if self.connected else "Not connected")
        self.on("DEVice:INFo:LIMits:MAXPoints?", lambda _: str(MOST_POINTS))
        self.choice("DEVice:MODE", "mode", "VNA", "GEN", "SA")
        self.choice("VNA:SWEEP", "sweep", "FREQUENCY", "POWER")
        self.choice("VNA:SWEEPTYPE", "spacing", "LIN", "LOG")
        self.on("VNA:CALibration:RESET", lambda _: setattr(self, "corrected", False))
        self.on("VNA:DEEMBedding:CLEAR", lambda _: None)
        self.number("VNA:FREQuency:START", "start", 1_000_000, 100_000, 6_000_000_000)
        self.number("VNA:FREQuency:STOP", "stop", 6_000_000_000, 100_000, 6_000_000_000)
        self.number("VNA:ACQuisition:POINTS", "points", 501, 2, MOST_POINTS)
        self.number("VNA:ACQuisition:IFBW", "bandwidth", 1000, 6, 50_000)
        self.number("VNA:ACQuisition:AVG", "averages", 1, 1, 99)
        self.number("VNA:STIMulus:LVL", "power", -10.0, -40, 0)
        self.on("VNA:ACQuisition:SINGLE", self._trigger)
        self.on("VNA:ACQuisition:STOP", self._stop)
        self.on("VNA:ACQuisition:RUN?", lambda _: str(self.running).upper())
        self.on("VNA:ACQuisition:FINished?", self._finished)
        self.on("VNA:TRACe:DATA?", self._trace)

    def refuse(self, code: int) -> None:
        self.status |= 32 if code == -113 else 16

    def _status(self, _: str) -> str:
        status, self.status = self.status, 0
        return str(status)

    def _trigger(self, argument: str) -> None:
        pick(argument, ["TRUE"])
        self.instrument.switch_on(self.state["power"])
        self.triggered_at, self.running = time.monotonic(), True

    def _stop(self, _: str) -> None:
        self.instrument.make_safe()
        self.triggered_at, self.running = None, False

    def _finished(self, _: str) -> str:
        if self.triggered_at is None or time.monotonic() - self.triggered_at < self.stale_s:
            return "TRUE"
        self.complete()
        return "FALSE"

    def complete(self) -> None:
        if self.triggered_at is not None:
            f = np.linspace(self.state["start"], self.state["stop"], self.state["points"]).round()
            self.data = self.instrument.sweep_at(f, S_PARAMETERS, self.state["bandwidth"])
            self._stop("")

    def _trace(self, name: str) -> str:
        if not self.data:
            return "EMPTY"
        values = self.data[pick(name, NAMES).lower()] * (OWN_CORRECTION if self.corrected else 1)
        no_span = self.state["start"] == self.state["stop"]
        across = np.arange(len(values)) / self.state["bandwidth"] if no_span else self.data["frequency_hz"]
        rows = zip(across, values, strict=True)
        return ",".join(f"[{f:.11g},{each.real:.6g},{each.imag:.6g}]" for f, each in rows)

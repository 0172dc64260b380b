"""A signal generator, a power meter, a frequency counter and a spectrum analyser."""

import math
from typing import Any

import numpy as np

from instruments.emulators.scpi import Refused, ScpiEmulator, pick
from instruments.roles import InstrumentError
from instruments.roles.meters import TracePlan

NO_VALUE = "+9.91000000000000E+037"


class Generator(ScpiEmulator):
    identity = "SmithLab emulator, N5183B, {serial}, B.01.86"

    def declare(self) -> None:
        super().declare()
        self.number("[SOURce:]FREQuency[:CW]", "frequency", 1e9, 9e3, 40e9)
        self.number(
            "[SOURce:]POWer[:LEVel]", "power", -110.0, -130, getattr(self.instrument, "max_power_dbm", 20)
        )
        self.choice("[SOURce:]FREQuency:MODE", "mode", "CW", "LIST")
        self.choice("UNIT:POWer", "unit", "DBM")
        self.flag("[SOURce:]POWer:ALC[:STATe]", "levelling", True)
        self.flag("OUTPut:MODulation[:STATe]", "modulation", True)
        self.flag("OUTPut[:STATe]", "output", False)

    def changed(self, key: str) -> None:
        if key == "frequency":
            self.instrument.set_frequency(self.state[key])
        elif key == "levelling" and hasattr(self.instrument, "set_levelling"):
            self.instrument.set_levelling(self.state[key])
        elif key in ("output", "power"):
            self.instrument.switch_on(self.state["power"]) if self.state[
                "output"
            ] else self.instrument.make_safe()


class PowerMeter(ScpiEmulator):
    identity = "SmithLab emulator,N1911A,{serial},A1.05.07"

    def declare(self) -> None:
        super().declare()
        self.number("SENSe1:FREQuency", "frequency", 50e6, 1e3, 1e12)
        self.number("SENSe1:AVERage:COUNt", "averages", 4, 1, 1024)
        self.flag("SENSe1:CORRection:GAIN2:STATe", "offset", True)  # somebody left 10 dB in
        self.choice("UNIT1:POWer", "unit", "DBM", "W")
        self.choice("FORMat", "format", "ASCii")
        self.choice("TRIGger1:SOURce", "trigger", "BUS", "IMMediate")
        self.flag("INITiate1:CONTinuous", "continuous", True)
        self.on("CALibration1:ZERO:AUTO", lambda word: pick(word, ["ONCE"]) and self.instrument.zero())
        self.on("READ1?", self._read)

    def changed(self, key: str) -> None:
        if key == "frequency":
            self.instrument.correct_for(self.state[key])

    def _read(self, _: str) -> str:
        if self.state["continuous"] or self.state["trigger"] == "BUS":
            raise Refused(-213 if self.state["continuous"] else -214)
        try:
            watts = self.instrument.read_power() * (10 if self.state["offset"] else 1)
            return f"{watts if self.state['unit'] == 'W' else 10 * math.log10(watts / 1e-3):+.8E}"
        except (InstrumentError, ValueError):
            return NO_VALUE


class Counter(ScpiEmulator):
    identity = "SmithLab emulator,53230A,{serial},02.05"

    def declare(self) -> None:
        super().declare()
        self.number("[SENSe:]FREQuency:GATE:TIME", "gate", 0.1, 1e-6, 1000)
        self.on("CONFigure:FREQuency", lambda channel: pick(channel, ["(@1)", "(@2)", "(@3)"]) and None)
        self.on("READ?", self._read)

    def _read(self, _: str) -> str:
        try:
            return f"{self.instrument.read_frequency(self.state['gate']):+.14E}"
        except InstrumentError:
            return NO_VALUE


class SpectrumAnalyser(ScpiEmulator):
    """Its trace is that of the last sweep that was waited for."""

    identity = "SmithLab emulator,E4407B,{serial},A.14.06"

    def driver_options(self) -> dict[str, Any]:
        return {"tracking_generator": True}

    def declare(self) -> None:
        super().declare()
        self.triggered, self.level_dbm = False, np.full(1001, -100.0)
        self.number("[SENSe:]FREQuency:CENTer", "centre", 1e9, 9e3, 40e9)
        self.number("[SENSe:]FREQuency:SPAN", "span", 1e6, 0, 40e9)
        self.number("[SENSe:]SWEep:POINts", "points", 1001, 2, 40_001)
        self.number("[SENSe:]BANDwidth[:RESolution]", "rbw", 3e6, 1, 1e7)
        self.number("[SENSe:]BANDwidth:VIDeo", "vbw", 3e6, 1, 5e7)
        self.number("[SENSe:]POWer[:RF]:ATTenuation", "attenuation", 10.0, 0, 70)
        self.number("[SENSe:]SWEep:TIME", "time", 0.01, 1e-6, 4000)
        self.on("[SENSe:]SWEep:TIME?", lambda _: f"{self._sweep_time_s():+.9E}")
        self.flag("[SENSe:]SWEep:TIME:AUTO", "automatic", True)
        self.choice("[SENSe:]DETector[:FUNCtion]", "detector", "POSitive", "AVERage")
        self.choice("[SENSe:]AVERage:TYPE", "mean", "VIDeo", "RMS")
        self.flag("[SENSe:]AVERage[:STATe]", "averaging", False)
        self.flag("[SENSe:]CORRection:CSET:ALL[:STATe]", "correction", True)  # somebody left 3 dB in
        self.choice("UNIT:POWer", "unit", "DBM")
        self.choice("TRACe1:MODE", "mode", "WRITe")
        self.flag("INITiate:CONTinuous", "continuous", True)
        self.number("SOURce:POWer", "power", -10.0, -66, 0)
        self.flag("OUTPut[:STATe]", "output", False)
        self.formats("FORMat[:TRACe][:DATA]", {"ASCii": "ASC", "REAL,32": "f4", "REAL,64": "f8"})
        self.on("INITiate[:IMMediate]", lambda _: setattr(self, "triggered", not self.state["continuous"]))
        self.on("TRACe[:DATA]?", lambda name: pick(name, ["TRACE1"]) and self.array(self.level_dbm))

    def changed(self, key: str) -> None:
        if key == "time":
            self.state["automatic"] = False
        elif key in ("output", "power"):
            self.instrument.switch_on(self.state["power"]) if self.state[
                "output"
            ] else self.instrument.make_safe()

    def _sweep_time_s(self) -> float:
        state = self.state
        coupled_s = max(2.5 * state["span"] / (state["rbw"] * min(state["rbw"], state["vbw"])), 1e-3)
        return float(coupled_s if state["automatic"] else state["time"])

    def complete(self) -> None:
        if self.triggered:
            settings = (self.state[key] for key in ("centre", "span", "rbw", "vbw", "points", "attenuation"))
            detector = "peak" if self.state["detector"] == "POS" else "rms"
            plan = TracePlan(*settings, self._sweep_time_s(), detector)  # type: ignore[call-arg]
            self.level_dbm = self.instrument.trace(plan).level_dbm + 3 * self.state["correction"]
            self.triggered = False

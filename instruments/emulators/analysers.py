"""Keysight's ENA and PNA, and Copper Mountain's server."""

from typing import Any

import numpy as np

from instruments.emulators.scpi import Refused, ScpiEmulator, pick
from instruments.roles.analyser import S_PARAMETERS
from instruments.simulators.world import Array

NAMES = [each.upper() for each in S_PARAMETERS]
OWN_CORRECTION = 0.8j  # stands for a calibration that somebody left switched on


class Analyser(ScpiEmulator):
    """Its data are those of the last sweep that was waited for."""

    most_points = 1601

    def declare(self) -> None:
        super().declare()
        self.triggered = False
        self.data: dict[str, Array] = {}
        self.number("SENSe1:FREQuency:STARt", "start", 1e5, 1e5, 20e9)
        self.number("SENSe1:FREQuency:STOP", "stop", 20e9, 1e5, 20e9)
        self.number("SENSe1:SWEep:POINts", "points", 201, 2, self.most_points)
        for name in ("BANDwidth", "BWIDth"):
            self.number(f"SENSe1:{name}[:RESolution]", "bandwidth", 7e4, 1, 1e6)
        self.number("SOURce1:POWer", "power", 0.0, -55, 10)
        self.choice("SENSe1:SWEep:TYPE", "spacing", "LOGarithmic", "LINear")
        self.flag("SENSe1:CORRection[:STATe]", "correction", True)
        self.flag("SENSe1:AVERage[:STATe]", "averaging", False)
        self.flag("OUTPut[:STATe]", "output", True)
        self.changed("output")

    def changed(self, key: str) -> None:
        state = self.state
        if key == "start":
            state["stop"] = max(state["stop"], state["start"])
        elif key == "stop":
            state["start"] = min(state["stop"], state["start"])
        elif key in ("output", "power"):
            self.instrument.switch_on(state["power"]) if state["output"] else self.instrument.make_safe()

    def grid(self) -> Array:
        spaced: Any = np.linspace if self.state["spacing"] == "LIN" else np.geomspace
        return np.asarray(spaced(self.state["start"], self.state["stop"], self.state["points"]))

    def wanted(self) -> list[str]:
        """The ratios that a sweep measures."""
        raise NotImplementedError

    def complete(self) -> None:
        if self.triggered:
            self.triggered, f = False, self.grid()
            self.data = (
                self.instrument.sweep_at(f, self.wanted(), self.state["bandwidth"])
                if self.instrument.power_w
                else {name: self.instrument.world.noise(1.0, f.shape) for name in self.wanted()}
            )

    def values(self, ratio: str, corrected: bool) -> str | bytes:
        found = self.data.get(ratio, np.zeros(self.state["points"], complex))
        return self.array(found * OWN_CORRECTION if corrected and self.state["correction"] else found)


class NumberedTraces(Analyser):
    def declare(self) -> None:
        super().declare()
        self.traces, self.selected = dict.fromkeys(range(1, 17), "S11"), 1
        self.number("CALCulate1:PARameter:COUNt", "traces", 1, 1, 16)
        self.on(
            "CALCulate1:PARameter#:DEFine",
            lambda name, n: self.traces.update({self._trace(n): pick(name, NAMES)}),
        )
        self.on("CALCulate1:PARameter#:DEFine?", lambda _, n: self.traces[self._trace(n)])
        self.on("CALCulate1:PARameter#:SELect", lambda _, n: setattr(self, "selected", self._trace(n)))
        self.choice("TRIGger[:SEQuence]:SOURce", "trigger", "INTernal", "EXTernal", "MANual", "BUS")
        self.flag("INITiate1:CONTinuous", "continuous", False)
        self.on("TRIGger[:SEQuence]:SINGle", self._trigger)
        self.on("SENSe1:FREQuency:DATA?", lambda _: self.array(self.grid()))
        self.on(
            "CALCulate1[:SELected]:DATA:SDATa?",
            lambda _: self.values(self.traces[self.selected].lower(), True),
        )

    def _trace(self, number: int) -> int:
        if not 1 <= number <= self.state["traces"]:
            raise Refused(-221)
        return number

    def _trigger(self, _: str) -> None:
        if self.state["trigger"] != "BUS" or not self.state["continuous"]:
            raise Refused(-211)
        self.triggered = True

    def wanted(self) -> list[str]:
        return [self.traces[number + 1].lower() for number in range(self.state["traces"])]


class Ena(NumberedTraces):
    identity = "SmithLab emulator,E5071C,{serial},B.13.10"

    def declare(self) -> None:
        super().declare()
        self.flag("SENSe1:CORRection:EXTension[:STATe]", "extension", False)
        self.formats("FORMat:DATA", {"ASCii": "ASC", "REAL": "f8", "REAL32": "f4"})


class CopperMountain(NumberedTraces):
    """On a socket its data are always text."""

    identity = "SmithLab emulator, C4220, {serial}, 19.1"
    most_points = 200_001
    SWITCH = {"21": "switch.forward", "12": "switch.reverse"}

    def declare(self) -> None:
        super().declare()
        self.on("FORMat:DATA", lambda _: None)
        self.on("SENSe1:DATA:RAWData?", self._raw)
        self.on("SERVice:CHANnel:COUNt?", lambda _: "16")
        self.on("SERVice:CHANnel:ACTive?", lambda _: "1")
        self.on("SERVice:CHANnel1:TRACe:ACTive?", lambda _: str(self.selected))
        self.number("DISPlay:SPLit", "split", 1, 1, 16)
        self.on("DISPlay:WINDow1:ACTivate", lambda _: None)

    def wanted(self) -> list[str]:
        """All that is seen from a port that some trace needs as its source."""
        sources = {name[2] for name in super().wanted()}
        terms = [term for path, term in self.SWITCH.items() if path[1] in sources]
        return [name for name in S_PARAMETERS if name[2] in sources] + terms

    def _raw(self, name: str) -> str | bytes:
        kind, path = name[:1].upper(), name[1:]
        if kind not in "RT" or path not in self.SWITCH:
            return self.values(pick(name, NAMES).lower(), False)
        if self.SWITCH[path] not in self.data:
            raise Refused(-230)
        arriving = 0.3 * self.data[f"s{path}"] + 1e-6  # some always leaks through
        return self.array(arriving if kind == "T" else arriving * self.data[self.SWITCH[path]])


class Pna(Analyser):
    identity = "SmithLab emulator,N5222B,{serial},A.13.95"
    most_points = 100_001
    RECEIVERS = {"a2/b2,1": "switch.forward", "a1/b1,2": "switch.reverse"}

    def declare(self) -> None:
        super().declare()
        self.measurements, self.selected = {"CH1_S11_1": "s11"}, ""
        self.formats(
            "FORMat[:DATA]",
            {"ASCii": "ASC", "ASCii,0": "ASC", "REAL": "f4", "REAL,32": "f4", "REAL,64": "f8"},
        )
        self.choice("TRIGger[:SEQuence]:SOURce", "trigger", "MANual", "EXTernal", "IMMediate")
        self.choice("SENSe1:SWEep:MODE", "mode", "CONTinuous", "HOLD", "SINGle")
        self.on("CALCulate1:PARameter:DELete:ALL", lambda _: self.measurements.clear())
        self.on("CALCulate1:PARameter[:DEFine]:EXTended", self._define)
        self.on("CALCulate1:PARameter:SELect", self._select)
        self.on("CALCulate1:X?", lambda _: self._current() and self.array(self.grid()))
        self.on(
            "CALCulate1:DATA?",
            lambda kind: self.values(self._current(), pick(kind, ["SDATA", "RDATA"]) == "SDATA"),
        )

    def changed(self, key: str) -> None:
        super().changed(key)
        if key == "mode" and self.state["mode"] == "SING":
            self.triggered, self.state["mode"] = self.state["trigger"] == "IMM", "HOLD"

    def _define(self, argument: str) -> None:
        name, _, parameter = (part.strip(" '\"") for part in argument.partition(","))
        if name in self.measurements:
            raise Refused(-221)
        self.measurements[name] = self.RECEIVERS.get(parameter) or pick(parameter, NAMES).lower()

    def _select(self, name: str) -> None:
        self.selected = name.strip("'\"")
        self._current()

    def _current(self) -> str:
        if self.selected not in self.measurements:
            raise Refused(-221)
        return self.measurements[self.selected]

    def wanted(self) -> list[str]:
        return list(self.measurements.values())

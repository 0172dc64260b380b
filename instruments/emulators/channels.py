"""A switch and measure unit: as a voltmeter with a scanner, and as an RF switch."""

import re
from typing import Any

from instruments.emulators.scpi import Refused, ScpiEmulator

FIRST_CHANNEL = 101
VOLTS_PER_WATT = 500.0


def channels_in(argument: str, known: Any) -> list[int]:
    found = re.fullmatch(r"\(@([0-9]+(?:,[0-9]+)*)\)", argument)
    if not found or any(int(each) not in known for each in found[1].split(",")):
        raise Refused(-224)
    return [int(each) for each in found[1].split(",")]


class Voltmeter(ScpiEmulator):
    """The outputs of a simulated detector are on its channels from 101 on."""

    identity = "SmithLab emulator,34970A,{serial},13-2-2"

    def declare(self) -> None:
        super().declare()
        self.scanned: list[int] = []
        for name in ("CHANnel", "UNIT", "TIME", "ALARm"):
            self.flag(f"FORMat:READing:{name}", name, name == "UNIT")
        self.on("CONFigure:VOLTage[:DC]", lambda argument: self._scan(argument.removeprefix("AUTO,")))
        self.on("ROUTe:SCAN", self._scan)
        self.on("READ?", self._read)

    def driver_options(self) -> dict[str, Any]:
        channels = {name: FIRST_CHANNEL + i for i, name in enumerate(self._volts())}
        return {"channels": channels, "volts_per_watt": VOLTS_PER_WATT}

    def _volts(self) -> dict[str, float]:
        if hasattr(self.instrument, "read_iq"):
            iq = self.instrument.read_iq()
            return {"i": iq.real, "q": iq.imag}
        if hasattr(self.instrument, "read_powers"):
            return {name: VOLTS_PER_WATT * watts for name, watts in self.instrument.read_powers().items()}
        return dict(self.instrument.read_volts())

    def _scan(self, argument: str) -> None:
        self.scanned = sorted(channels_in(argument, range(FIRST_CHANNEL, FIRST_CHANNEL + 20)))

    def _read(self, _: str) -> str:
        if not self.scanned:
            raise Refused(-221)
        volts, unit = dict(enumerate(self._volts().values(), FIRST_CHANNEL)), " VDC" * self.state["UNIT"]
        return ",".join(
            f"{volts.get(each, 0):+.8E}{unit}{f',{each}' * self.state['CHANnel']}" for each in self.scanned
        )


class Switch(ScpiEmulator):
    """Channels 101 on put the simulated devices on test port 1, in their order, and 201 on do so on port 2."""

    identity = "SmithLab emulator,34980A,{serial},2.43"

    def declare(self) -> None:
        super().declare()
        self.closed: set[int] = set()
        self.devices = {
            100 * port + number: (slug, port)
            for port in (1, 2)
            for number, slug in enumerate(self.instrument.world.devices, 1)
        }
        self.on(
            "ROUTe:OPEN", lambda argument: self.closed.difference_update(channels_in(argument, self.devices))
        )
        self.on("ROUTe:CLOSe", self._close)
        self.on("ROUTe:CLOSe?", lambda argument: ",".join(
            str(int(each in self.closed)) for each in channels_in(argument, self.devices)
        ))  # fmt: skip

    def _close(self, argument: str) -> None:
        for channel in set(channels_in(argument, self.devices)) - self.closed:
            self.closed = {each for each in self.closed if each // 100 != channel // 100} | {channel}
            self.instrument.select(*self.devices[channel])

"""A voltmeter with a scanner, and an RF switch, in the SCPI of Keysight's switch and measure units."""

from collections.abc import Collection
from typing import Annotated

from pydantic import Field, field_validator

from instruments.drivers.base import Options
from instruments.drivers.scpi import ScpiDriver
from instruments.roles import InstrumentError, IQDetector
from instruments.roles.detectors import PowerDetectors
from instruments.roles.meters import Voltmeter
from instruments.roles.relays import Relays


def listed(channels: Collection[int]) -> str:
    return f"(@{','.join(map(str, sorted(channels)))})"


class VoltmeterOptions(Options):
    channels: dict[
        Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,19}$")], Annotated[int, Field(ge=1, le=99_999)]
    ] = Field({"i": 101, "q": 102}, min_length=1, description="By name: i and q, or detectors such as p3.")
    volts_per_watt: float = Field(
        500.0, description="Of square-law detectors; negative for a negative diode."
    )

    @field_validator("channels")
    @classmethod
    def _distinct(cls, channels: dict[str, int]) -> dict[str, int]:
        if len(set(channels.values())) < len(channels):
            raise ValueError("each name needs a channel of its own")
        return channels

    @field_validator("volts_per_watt")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if not value:
            raise ValueError("it must not be 0")
        return value


class ScpiVoltmeter(ScpiDriver, Voltmeter, IQDetector, PowerDetectors):
    slug, title = "scpi-voltmeter", "SCPI voltmeter with scanner"
    options_model = VoltmeterOptions

    def prepare(self) -> None:
        channels = listed(self.options.channels.values())
        self.send(
            "*CLS", f"CONF:VOLT:DC AUTO,{channels}", f"ROUT:SCAN {channels}"
        )  # CONF also ends any scaling
        self.send("FORM:READ:CHAN ON", "FORM:READ:UNIT OFF", "FORM:READ:TIME OFF", "FORM:READ:ALAR OFF")
        self.raise_errors()

    def read_volts(self) -> dict[str, float]:
        """Each reading comes with its channel, since a scanner keeps an order of its own."""
        channels = self.options.channels
        reply = self.numbers("READ?", 2 * len(channels), wait_s=0.5 * len(channels)).tolist()
        self.raise_errors()
        volts = dict(zip(reply[1::2], reply[0::2], strict=True))
        if volts.keys() != set(channels.values()):
            raise InstrumentError(f"{self.name} read other channels than {listed(channels.values())}.")
        return {name: volts[channel] for name, channel in channels.items()}

    def read_iq(self) -> complex:
        if not {"i", "q"} <= self.options.channels.keys():
            raise InstrumentError(f"{self.name} needs the channels “i” and “q” in its options.")
        volts = self.read_volts()
        return complex(volts["i"], volts["q"])

    def read_powers(self) -> dict[str, float]:
        return {name: volts / self.options.volts_per_watt for name, volts in self.read_volts().items()}


class SwitchOptions(Options):
    opens: bool = Field(True, description="False for multiplexers that have no command to open a channel.")


class ScpiSwitch(ScpiDriver, Relays):
    slug, title = "scpi-switch", "SCPI RF switch"
    options_model = SwitchOptions

    def prepare(self) -> None:
        self.send("*CLS")

    def set_relays(self, closed: Collection[int], opened: Collection[int]) -> None:
        if opened and self.options.opens:
            self.send(f"ROUT:OPEN {listed(opened)}")
        self.send(f"ROUT:CLOS {listed(closed)}")
        self.finish(2)
        self.raise_errors()
        channels = sorted({*closed, *(opened if self.options.opens else ())})
        for channel, state in zip(
            channels, self.numbers(f"ROUT:CLOS? {listed(channels)}", len(channels)), strict=True
        ):
            if state != (channel in closed):
                raise InstrumentError(f"{self.name} left channel {channel} {'closed' if state else 'open'}.")


DRIVERS = (ScpiVoltmeter, ScpiSwitch)

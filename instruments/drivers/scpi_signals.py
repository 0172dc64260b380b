"""A signal generator, and the meters of a signal, in the SCPI of Keysight's instruments."""

import numpy as np
from pydantic import Field

from instruments.drivers.base import Options
from instruments.drivers.scpi import ScpiDriver, Setting, hertz, level
from instruments.roles import InstrumentError
from instruments.roles.meters import (
    FrequencyCounter,
    Generator,
    PowerMeter,
    Spectrum,
    SpectrumAnalyser,
    TracePlan,
)


class ScpiGenerator(ScpiDriver, Generator):
    slug, title = "scpi-generator", "SCPI signal generator"
    hazardous = True

    def prepare(self) -> None:
        self.send("*CLS", "SOUR:FREQ:MODE CW", "UNIT:POW DBM")
        self.apply(Setting("modulation", "OUTP:MOD", False), Setting("levelling", "SOUR:POW:ALC", True))

    def set_frequency(self, frequency_hz: float) -> None:
        self._settle(hertz("frequency", "SOUR:FREQ", frequency_hz))

    def set_levelling(self, on: bool) -> None:
        self._settle(Setting("levelling", "SOUR:POW:ALC", on))

    def switch_on(self, power_dbm: float) -> None:
        self.apply(level("SOUR:POW", power_dbm))
        self._settle(Setting("RF output", "OUTP:STAT", True))

    def _settle(self, setting: Setting) -> None:
        self.apply(setting)
        self.finish(1)

    def shut_off(self) -> None:
        self.switch_off("OUTP:STAT")


class PowerMeterOptions(Options):
    averages: int = Field(4, ge=1, le=1024, description="For each reading.")


class ScpiPowerMeter(ScpiDriver, PowerMeter):
    """It keeps the sensor's calibration factors, without which watts have no meaning, and drops any offset."""

    slug, title = "scpi-power-meter", "SCPI power meter"
    options_model = PowerMeterOptions

    def prepare(self) -> None:
        # In watts, since noise around zero has no value in dBm.
        self.send("*CLS", "FORM ASC", "UNIT:POW W", "INIT:CONT OFF", "TRIG:SOUR IMM")
        self.apply(
            Setting("offset", "SENS:CORR:GAIN2:STAT", False),
            Setting("averaging", "SENS:AVER:COUN", self.options.averages),
        )
        if (unit := self.link.query("UNIT:POW?")) != "W":
            raise InstrumentError(f"{self.name} stays in the unit {unit[:10]}.")

    def correct_for(self, frequency_hz: float) -> None:
        self.apply(Setting("frequency", "SENS:FREQ", frequency_hz, "Hz", 1e3 + 1e-6 * frequency_hz))

    def zero(self) -> None:
        self.send("CAL:ZERO:AUTO ONCE")
        self.finish(60)
        self.raise_errors()

    def read_power(self) -> float:
        power_w = self.number("READ?", 1 + 0.1 * self.options.averages)
        self.raise_errors()
        return power_w


class CounterOptions(Options):
    channel: int = Field(1, ge=1, le=3, description="The input.")


class ScpiCounter(ScpiDriver, FrequencyCounter):
    slug, title = "scpi-counter", "SCPI frequency counter"
    options_model = CounterOptions

    def prepare(self) -> None:
        self.send("*CLS", f"CONF:FREQ (@{self.options.channel})")  # this also turns its arithmetic off
        self.raise_errors()

    def read_frequency(self, gate_s: float) -> float:
        self.apply(Setting("gate time", "SENS:FREQ:GATE:TIME", gate_s, "s", 1e-3 * gate_s))
        frequency_hz = self.number("READ?", 1 + 2 * gate_s)
        self.raise_errors()
        return frequency_hz


class SpectrumOptions(Options):
    tracking_generator: bool = Field(False, description="Whether it has one.")


class ScpiSpectrumAnalyser(ScpiDriver, SpectrumAnalyser):
    slug, title = "scpi-spectrum-analyser", "SCPI spectrum analyser"
    options_model = SpectrumOptions

    @property
    def hazardous(self) -> bool:  # type: ignore[override]
        return bool(self.options.tracking_generator)

    def prepare(self) -> None:
        self.send("*CLS", "INIT:CONT OFF", "UNIT:POW DBM", "TRAC1:MODE WRIT", "SENS:AVER:TYPE RMS")
        self.send("FORM REAL,64", "FORM:BORD SWAP")
        self.apply(
            Setting("correction", "SENS:CORR:CSET:ALL", False), Setting("averaging", "SENS:AVER", False)
        )

    def switch_on(self, power_dbm: float) -> None:
        if not self.options.tracking_generator:
            raise InstrumentError(f"{self.name} has no tracking generator.")
        self.apply(level("SOUR:POW", power_dbm))
        self.apply(Setting("tracking generator", "OUTP", True))

    def shut_off(self) -> None:
        if self.options.tracking_generator:
            self.switch_off("OUTP")

    def trace(self, plan: TracePlan) -> Spectrum:
        timing = f"SENS:SWE:TIME {plan.sweep_time_s:.9g}" if plan.sweep_time_s else "SENS:SWE:TIME:AUTO ON"
        self.send(f"SENS:DET {'POS' if plan.detector == 'peak' else 'AVER'}", timing)
        # Filters come in steps of about 10 %, so the trace says which one was used.
        self.apply(
            hertz("centre frequency", "SENS:FREQ:CENT", plan.centre_hz),
            hertz("span", "SENS:FREQ:SPAN", plan.span_hz),
            Setting("number of points", "SENS:SWE:POIN", plan.points),
            Setting("resolution bandwidth", "SENS:BAND:RES", plan.rbw_hz, "Hz", 0.12 * plan.rbw_hz),
            Setting("video bandwidth", "SENS:BAND:VID", plan.vbw_hz, "Hz", 0.12 * plan.vbw_hz),
            Setting("attenuation", "SENS:POW:ATT", plan.attenuation_db, "dB", 0.01),
        )
        rbw_hz, time_s = self.number("SENS:BAND:RES?"), self.number("SENS:SWE:TIME?")
        self.send("INIT:IMM")
        self.finish(1 + 2 * time_s)
        level_dbm = self.doubles("TRAC:DATA? TRACE1", plan.points)
        self.raise_errors()
        frequency_hz = plan.centre_hz + plan.span_hz * np.linspace(-0.5, 0.5, plan.points)
        return Spectrum(frequency_hz, level_dbm, rbw_hz, time_s)


DRIVERS = (ScpiGenerator, ScpiPowerMeter, ScpiCounter, ScpiSpectrumAnalyser)

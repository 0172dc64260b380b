"""The roles of instruments that measure a signal: its power, its frequency, its spectrum, or a detector's volts."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol, runtime_checkable

from numpy.typing import NDArray

from instruments.roles import Emitter, Instrument, Source


@runtime_checkable
class Generator(Source, Protocol):
    def set_levelling(self, on: bool) -> None:
        """Close or open the loop that holds the output level."""


@runtime_checkable
class PowerMeter(Instrument, Protocol):
    def correct_for(self, frequency_hz: float) -> None:
        """Use the sensor's calibration factor for this frequency."""

    def zero(self) -> None:
        """Take what the sensor shows now as zero. The RF must be off."""

    def read_power(self) -> float:
        """One fresh reading of the average power, in watts. Noise can make it negative."""


@runtime_checkable
class FrequencyCounter(Instrument, Protocol):
    def read_frequency(self, gate_s: float) -> float:
        """One count over this gate time, in hertz. Raises InstrumentError if there is nothing to count."""


@runtime_checkable
class Voltmeter(Instrument, Protocol):
    def read_volts(self) -> dict[str, float]:
        """One reading of every channel, by its name."""


@dataclass(frozen=True)
class TracePlan:
    centre_hz: float
    span_hz: float
    rbw_hz: float  # between the −3 dB points
    vbw_hz: float
    points: int = 1001
    attenuation_db: float = 10.0
    sweep_time_s: float | None = None  # None lets the analyser choose one that is slow enough
    detector: Literal["peak", "rms"] = "peak"


@dataclass(frozen=True)
class Spectrum:
    """A trace, with the settings that the analyser really used."""

    frequency_hz: NDArray[Any]
    level_dbm: NDArray[Any]
    rbw_hz: float
    sweep_time_s: float


@runtime_checkable
class SpectrumAnalyser(Emitter, Protocol):
    """Its RF output is the tracking generator. `switch_on` raises InstrumentError if it has none."""

    def trace(self, plan: TracePlan) -> Spectrum:
        """One fresh sweep."""

"""The scalar analyser's parameters, and its tables as the readings of one detector."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import FREQUENCY, Column, Columns
from measurements.methods.core.parameters import parameter
from measurements.methods.core.report import Report, describe_points
from measurements.methods.core.swept import SpanParameters
from measurements.rf import Array
from measurements.rf.inputs import Input, real_input
from measurements.rf.sweep import match_frequencies

Wave = Literal["reflected", "transmitted"]
IN_DB: dict[Wave, str] = {"reflected": "s11_db", "transmitted": "s21_db"}
COLUMNS = (
    FREQUENCY,
    Column("incident_v", "V", ("forward", "inc"), required=False),
    Column("reflected_v", "V", ("reverse", "refl"), required=False),
    Column("transmitted_v", "V", ("through", "trans"), required=False),
    Column("s11_db", "dB", required=False),
    Column("s21_db", "dB", required=False),
)
STRONG = 20  # times the noise, for a reading that others are divided by
VISIBLE = 5  # times the noise, which noise alone reaches three times in ten million


class ScalarParameters(SpanParameters):
    points: int = parameter(101, "Points", stage="acquire", ge=1, le=1601)
    power_dbm: float = parameter(
        0.0, "Source power", "More lifts weak waves out of the noise, and bends the detectors' law.",
        unit="dBm", stage="acquire", ge=-60, le=20,
    )  # fmt: skip
    normalisation: Literal["short-and-open", "short"] = parameter(
        "short-and-open", "Full reflection",
        "The ripples of a short and an open are opposite, so their mean is nearly free of them.",
        stage="setup", binds_calibration=True,
    )  # fmt: skip
    correct_law: bool = parameter(
        True, "Correct the detectors' law", "Otherwise volts are taken as proportional to power."
    )
    device_vswr: float | None = parameter(
        None, "VSWR of the device's output",
        "For the mismatch in an attenuation. Empty takes it as equal to that of the input.",
        advanced=True, ge=1, le=1000,
    )  # fmt: skip
    directivity_db: float = parameter(35.0, "Directivity", unit="dB", stage="bench", ge=10, le=200)
    port_vswr: float = parameter(1.25, "VSWR of the test port", stage="bench", ge=1, le=3)
    detector_vswr: float = parameter(1.1, "VSWR of the detector behind the device", stage="bench", ge=1, le=3)
    knee_v: float | None = parameter(
        None, "Knee of the detectors", "Power goes as V(1 + V/knee). Empty means a true square law.",
        unit="V", stage="bench", ge=1e-6, le=1e3,
    )  # fmt: skip
    u_knee: float = parameter(
        0.03, "Uncertainty of a knee", "Relative, for each detector.", stage="bench", ge=0, le=0.3
    )
    overload_v: float | None = parameter(
        None, "Overload", "Readings from this up give no result.", unit="V", stage="bench", gt=0
    )
    u_noise_v: float = parameter(2e-7, "Noise of a reading", unit="V", stage="bench", ge=0, le=1)
    u_reading: float = parameter(
        1e-3, "Resolution and drift of a reading", "Relative, in power.", stage="bench", ge=0, le=0.3
    )
    u_connection: float = parameter(
        5e-4, "Repeatability of a connection", "On each part of a reflection.", stage="bench", ge=0, le=1
    )


@dataclass(frozen=True)
class Channel:
    """One wave's readings. Axes: frequency; the device, then its standards; this wave, then the incident one."""

    wave: Wave
    names: tuple[str, ...]
    value: Array  # NaN where overloaded or too weak to divide by
    in_volts: (
        Array  # on the last axis; a level in dB, or an incident wave that was not read, has no law or noise
    )
    noise_v: float

    @property
    def visible(self) -> Array:
        """Where the device's wave stands clear of the noise."""
        return self.value[:, 0, 0] > VISIBLE * self.noise_v * self.in_volts[0]

    def inputs(self, parameters: ScalarParameters) -> dict[str, Input | Array]:
        noise, value = self.noise_v * self.in_volts, self.value.copy()
        # A root has no slope to speak of at zero. From half the noise, its interval still reaches zero.
        value[:, 0, 0] = np.maximum(value[:, 0, 0], max(noise[0] / 2, 1e-30))
        bend = self.in_volts[None] / parameters.knee_v if parameters.knee_v else np.zeros((1, 2))
        bend = bend * parameters.correct_law
        return {
            f"{self.wave}_readings": real_input("Noise of the detectors", value, noise),
            f"{self.wave}_gains": real_input(
                "Resolution and drift", np.ones((1, *value.shape[1:])), parameters.u_reading
            ),
            f"{self.wave}_bend": real_input("Law of the detectors", bend, parameters.u_knee * bend),
        }


def normalised(readings: Array, bend: Array | float, known: Array, gains: Array | float = 1.0) -> Array:
    """The device's magnitude, given those of its standards. `bend` is 1/knee for each of the two detectors."""
    power = np.abs(readings * (1 + readings * np.atleast_1d(bend)[..., None, :])) * gains
    wave = np.sqrt(power[..., 0] / power[..., 1])
    return wave[..., 0] / np.exp(np.log(wave[..., 1:] / known).mean(axis=-1))


def column_of(table: Columns, wave: Wave) -> str | None:
    return next((name for name in (f"{wave}_v", IN_DB[wave]) if name in table), None)


def read_channel(
    tables: dict[str, Columns],
    wave: Wave,
    standards: Sequence[str],
    parameters: ScalarParameters,
    report: Report,
) -> Channel:
    """Levels in dB that come with no standard count as normalised already."""
    device, f = tables["dut"], report.frequency_hz
    column = column_of(device, wave) or ""
    in_volts = np.array([column.endswith("_v"), column.endswith("_v") and "incident_v" in device])
    if not standards and in_volts[0]:
        needed = "short" if wave == "reflected" else "thru"
        raise AnalysisError(f"Volts of the {wave} wave mean nothing alone. Add the readings of “{needed}”.")
    names = ("dut", *standards)
    value = np.ones((len(f), max(len(names), 2), 2))
    for item, name in enumerate(names):
        table = tables[name]
        if column not in table or (in_volts[0] and ("incident_v" in table) != in_volts[1]):
            raise AnalysisError(
                f"“{name}” and “dut” were not read alike. Give {column} in both, and incident_v in both or neither."
            )
        grid, group, counts = np.unique(table["frequency_hz"], return_inverse=True, return_counts=True)
        index = match_frequencies(f, grid)
        if (index < 0).any():
            raise AnalysisError(
                f"“{name}” has no reading {describe_points(f, index < 0)}. Read it at the device's frequencies."
            )
        for place, key in enumerate([column, "incident_v"][: 1 + int(in_volts[1])]):
            readings = table[key] if in_volts[0] else 10 ** (np.clip(table[key], -300, 300) / 10)
            value[:, item, place] = (np.bincount(group, readings) / counts)[index]
    # Many detectors give negative volts. The standards, whose waves are strong, tell which way.
    value *= np.where(np.median(value[:, 1:], axis=(0, 1)) < 0, -1, 1)
    if (value[:, 0, 0] < -np.maximum(STRONG * parameters.u_noise_v, 0.01 * np.abs(value[:, 1, 0]))).any():
        raise AnalysisError(
            f"The {wave} readings of the device and of its standard differ in sign. Check signs and the meter's zero."
        )
    weak = value <= STRONG * parameters.u_noise_v * in_volts
    weak[:, 0, 0] = False
    problems = {
        f"The incident wave or a standard's {wave} wave is lost in the noise {{where}}. "
        "Raise the power, and check the detectors and which file is which.": weak,
        f"A detector is overloaded {{where}}, so the {wave} wave has no result there. Lower the power.": (
            (value >= (parameters.overload_v or np.inf)) & in_volts
        ),
    }
    for message, where in problems.items():
        report.warn(message, np.asarray(where.any(axis=(1, 2))))
        value[where.any(axis=(1, 2))] = np.nan
    return Channel(wave, names, value, in_volts, parameters.u_noise_v)

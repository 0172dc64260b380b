"""The parameters of a substitution, and the laws of its standard attenuators."""

from dataclasses import dataclass

import numpy as np

from instruments.roles.attenuation import Scheme, StandardKind
from measurements.formats.tables import Column
from measurements.methods.core.parameters import Parameters, parameter
from measurements.rf import Array
from measurements.rf.waves import DB_PER_NEPER, SPEED_OF_LIGHT_M_S, magnitude_of_vswr

H11_WAVELENGTH = 3.412579  # λc/r. Rounded to 3.41 it would cost 0.06 dB in 80.


class AttenuationParameters(Parameters):
    frequency_hz: float = parameter(10e9, "Frequency", unit="Hz", stage="setup", ge=1e3, le=1e12)
    scheme: Scheme = parameter(
        "series",
        "Substitution",
        "The standard is in series with the device, in a parallel channel, or behind a mixer at IF.",
        stage="setup",
    )
    standard: StandardKind = parameter(
        "vane", "Standard attenuator", "A rotary vane, a piston, or resistive steps.", stage="acquire"
    )
    pad_db: float = parameter(
        0.0,
        "Pad on each side of the device",
        "Pads hide the reflections of source and load, and cost signal. Try 10 dB.",
        unit="dB",
        stage="setup",
        ge=0,
        le=30,
    )
    power_dbm: float = parameter(0.0, "Source level", unit="dBm", stage="acquire", ge=-60, le=20)
    repeats: int = parameter(
        3, "Number of balances", "The device is connected anew for each.", stage="acquire", ge=1, le=20
    )
    device_vswr: float = parameter(1.15, "VSWR of the device", "At either end.", ge=1, le=20)
    source_vswr: float = parameter(1.5, "VSWR of the source", "Without its pad.", stage="bench", ge=1, le=20)
    load_vswr: float = parameter(
        1.4, "VSWR behind the device", "Without its pad.", stage="bench", ge=1, le=20
    )
    pad_vswr: float = parameter(1.03, "VSWR of a pad", stage="bench", ge=1, le=2)
    if_hz: float = parameter(30e6, "Intermediate frequency", unit="Hz", stage="bench", gt=0, le=1e11)
    mixer_p1db_dbm: float = parameter(
        13.0, "Least level that compresses the mixer by 1 dB", unit="dBm", stage="bench", ge=-60, le=60
    )
    isolation_db: float = parameter(
        130.0, "Isolation round the device", unit="dB", stage="bench", ge=20, le=300
    )
    vane_limit_db: float = parameter(
        0.01, "Vane's limit of error, fixed", unit="dB", stage="bench", ge=0, le=3
    )
    vane_limit_percent: float = parameter(
        0.5, "Vane's limit, of its dB", unit="%", stage="bench", ge=0, le=20
    )
    u_angle_deg: float = parameter(0.002, "Scatter of the vane's angle", unit="°", stage="bench", ge=0, le=2)
    radius_m: float = parameter(5e-3, "Radius of the piston's tube", unit="m", stage="bench", ge=1e-4, le=0.2)
    u_radius_m: float = parameter(2e-6, "Uncertainty of that radius", unit="m", stage="bench", ge=0, le=1e-3)
    u_position_m: float = parameter(2e-6, "Scatter of the piston", unit="m", stage="bench", ge=0, le=1e-3)
    travel_m: float = parameter(0.05, "Travel of the piston", unit="m", stage="bench", gt=0, le=2)
    steps_limit_db: float = parameter(
        0.02, "Steps' limit of error, fixed", unit="dB", stage="bench", ge=0, le=3
    )
    steps_limit_percent: float = parameter(
        0.3, "Steps' limit, of their dB", unit="%", stage="bench", ge=0, le=20
    )
    steps_range_db: float = parameter(110.0, "Sum of all steps", unit="dB", stage="bench", gt=0, le=200)
    u_indicator_percent: float = parameter(
        1.0, "Uncertainty of the indicator's dB scale", unit="%", stage="bench", ge=0, le=50
    )
    u_drift_db: float = parameter(
        0.004, "Drift of the source in a balance", unit="dB", stage="bench", ge=0, le=3
    )
    u_connection_db: float = parameter(
        0.003, "Repeatability of an insertion", unit="dB", stage="bench", ge=0, le=3
    )

    @property
    def standard_hz(self) -> float:
        """The frequency at which the standard works."""
        return self.if_hz if self.scheme == "if" else self.frequency_hz

    @property
    def cut_off_hz(self) -> float:
        return SPEED_OF_LIGHT_M_S / (H11_WAVELENGTH * self.radius_m)


@dataclass(frozen=True)
class Dial:
    """How a standard's setting is written down."""

    title: str
    name: str
    unit: str

    @property
    def columns(self) -> tuple[Column, Column]:
        return (
            Column(f"thru_{self.name}", self.unit, required=False),
            Column(f"device_{self.name}", self.unit, required=False),
        )


DIALS: dict[StandardKind, Dial] = {
    "vane": Dial("Angle of the vane", "angle_deg", "°"),
    "piston": Dial("Position of the piston", "position_mm", "mm"),
    "steps": Dial("Sum of the steps", "setting_db", "dB"),
}
VANE_RANGE_DB = 60.0  # beyond it the vane's own finite loss spoils the law


def piston_db_mm(frequency_hz: float, radius_m: Array | float) -> Array:
    """8.686 α, with α = (2π/λ)√((λ/λc)² − 1)."""
    wavelength_m = SPEED_OF_LIGHT_M_S / frequency_hz
    alpha = (
        2 * np.pi / wavelength_m * np.sqrt((wavelength_m / (H11_WAVELENGTH * np.asarray(radius_m))) ** 2 - 1)
    )
    return DB_PER_NEPER * alpha / 1e3


def law_db(kind: StandardKind, dial: Array | float, frequency_hz: float, radius_m: Array | float) -> Array:
    """A standard's attenuation above that at its zero, which cancels in a substitution."""
    if kind == "vane":
        return -40 * np.log10(np.cos(np.radians(dial)))
    return np.asarray(dial) * (piston_db_mm(frequency_hz, radius_m) if kind == "piston" else 1.0)


def dial_for(attenuation_db: float, parameters: AttenuationParameters) -> float:
    """The setting within the standard's range that comes nearest to an attenuation."""
    wanted_db = max(attenuation_db, 0.0)
    if parameters.standard == "vane":
        return float(np.degrees(np.arccos(10 ** (-min(wanted_db, VANE_RANGE_DB) / 40))))
    if parameters.standard == "piston":
        slope = float(piston_db_mm(parameters.standard_hz, parameters.radius_m))
        return min(wanted_db / slope, 1e3 * parameters.travel_m)
    return min(wanted_db, parameters.steps_range_db)


def mismatch_limits_db(
    parameters: AttenuationParameters, pad_db: Array | float, attenuation_db: float
) -> Array:
    """The amplitudes of the four ripples that reflections of unknown phase add, on a last axis.

    They are ΓG·S11, ΓL·S22 and ΓG·ΓL·S21² with the device in, and ΓG·ΓL with the thru.
    """
    source, load, pad, device = map(
        magnitude_of_vswr,
        (parameters.source_vswr, parameters.load_vswr, parameters.pad_vswr, parameters.device_vswr),
    )
    pads = np.asarray(pad_db, float)
    # A reflection crosses its pad twice, and meets the pad's own at any phase.
    ahead, behind = (np.hypot(end * 10 ** (-pads / 10), pad * (pads > 0)) for end in (source, load))
    both = ahead * behind
    return DB_PER_NEPER * np.stack(
        [ahead * device, behind * device, both * 10 ** (-attenuation_db / 10), both], axis=-1
    )

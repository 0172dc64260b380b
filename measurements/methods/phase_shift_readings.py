"""The phase bench's parameters, and how each of its four instruments is read."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from instruments.roles import Carriage, Source
from instruments.roles.bridge import NullDetector
from instruments.roles.detectors import MovableShort
from instruments.roles.phase import HeterodynePhaseMeter, PhaseDetector
from measurements.formats.tables import Columns
from measurements.methods.core.line import LineParameters
from measurements.methods.core.parameters import parameter
from measurements.methods.core.session import Role, Session

SOURCE = Role[Source]("source", Source)
METER = Role[HeterodynePhaseMeter]("phase_meter", HeterodynePhaseMeter)
DETECTOR = Role[PhaseDetector]("phase_detector", PhaseDetector)
CARRIAGE = Role[Carriage]("carriage", Carriage)
PROBE = Role[NullDetector]("probe", NullDetector)
SHORT = Role[MovableShort]("short", MovableShort)
NULL = Role[NullDetector]("null_detector", NullDetector)


class PhaseParameters(LineParameters):
    technique: Literal["all", "heterodyne", "detector", "slotted-line", "compensation"] = parameter(
        "all",
        "Technique",
        "With all four, the least uncertain is the answer.",
        stage="acquire",
        binds_calibration=True,
    )
    repeats: int = parameter(5, "Repeats", "Their scatter gives the noise.", stage="acquire", ge=4, le=50)
    power_dbm: float = parameter(
        0.0, "Source power", unit="dBm", stage="acquire", ge=-80, le=10, advanced=True
    )
    device_reflection: float = parameter(
        0.05, "|Γ| of the device's ports", "Your estimate. It sets the uncertainty from mismatch.", ge=0, le=1
    )
    port_reflection: float = parameter(0.01, "|Γ| of the test ports", stage="bench", ge=0, le=0.3)
    oscillator_above: bool = parameter(
        False, "The local oscillator is above the signal", "That reverses the phase at the IF.", stage="bench"
    )
    u_connection_deg: float = parameter(
        0.03, "Repeatability of a connection", unit="°", stage="bench", ge=0, le=30
    )
    u_heterodyne_deg: float = parameter(
        0.1, "Cyclic error of the heterodyne meter", "RMS over a turn.", unit="°", stage="bench", ge=0, le=30
    )
    u_slotted_line_deg: float = parameter(
        0.5, "Cyclic error of the slotted line", "RMS over a turn.", unit="°", stage="bench", ge=0, le=30
    )
    u_compensation_deg: float = parameter(
        0.2, "Cyclic error of the phase shifter", "RMS over a turn.", unit="°", stage="bench", ge=0, le=30
    )
    u_quadrature_deg: float = parameter(
        0.3, "Uncertainty of the hybrid's 90°", unit="°", stage="bench", ge=0, le=30
    )
    u_gain: float = parameter(
        0.005, "Uncertainty of a detector output's gain", "Relative to the peak.", stage="bench", ge=0, le=0.3
    )
    u_offset_v: float = parameter(
        2e-4, "Uncertainty of a detector output's zero", unit="V", stage="bench", ge=0, le=10
    )

    @property
    def techniques(self) -> list[str]:
        return list(READERS) if self.technique == "all" else [self.technique]


def read_heterodyne(session: Session, parameters: PhaseParameters) -> Columns:
    rows = [session[METER].read_interval() for _ in range(parameters.repeats)]
    if None in rows:
        return {}
    delay_s, period_s = np.array(rows).T
    return {"delay_s": delay_s, "period_s": period_s}


def read_detector(session: Session, parameters: PhaseParameters) -> Columns:
    """The peak from a turn of the phase shifter, then both outputs with the shifter back at its zero."""
    quarters = []
    for quarter in (3, 2, 1, 0):
        session[SHORT].move_to(quarter * parameters.wavelength_m / 8)
        quarters.append([session[DETECTOR].read_outputs() for _ in range(parameters.repeats)])
    volts = np.array(quarters)
    peak_v = np.hypot(volts[0] - volts[2], volts[1] - volts[3]).mean(axis=-1) / 2
    return {"tee_v": volts[3, :, 0], "hybrid_v": volts[3, :, 1], "peak_v": peak_v}


def read_slotted_line(session: Session, parameters: PhaseParameters) -> Columns:
    return _minima("minimum_mm", session[CARRIAGE].move_to, session[PROBE].read_level, parameters)


def read_compensation(session: Session, parameters: PhaseParameters) -> Columns:
    return _minima("short_mm", session[SHORT].move_to, session[NULL].read_level, parameters)


def _minima(
    column: str, move_to: Callable[[float], float], read: Callable[[], float], parameters: PhaseParameters
) -> Columns:
    """A minimum, found again and again as the point midway between two equal readings. Empty if there is none."""
    eighth_m = parameters.wavelength_m / 8

    def at(position_m: float) -> tuple[float, float]:
        return move_to(min(max(position_m, 0.0), parameters.travel_m)), abs(read())

    angles = np.arange(8) * math.pi / 4
    levels = np.array([at(index * eighth_m / 2)[1] for index in range(8)])
    swing = levels @ np.exp(1j * angles) / 4
    noise = np.std([read() for _ in range(12)], ddof=1)
    if not abs(swing) > 10 * noise + 1e-9 * levels.max():
        return {}
    metres_per_rad = 2 * eighth_m / math.pi
    centre_m = eighth_m + metres_per_rad * ((float(np.angle(-swing)) - math.pi / 2) % math.tau)
    found, fork_m = [], eighth_m / 3  # 30° to either side, where the slope is half the swing
    for _ in range(parameters.repeats + 1):
        (left_m, left), (right_m, right) = at(centre_m - fork_m), at(centre_m + fork_m)
        centre_m = (left_m + right_m) / 2 + metres_per_rad * math.atan((left - right) / abs(swing))
        found.append(centre_m)
    return {column: 1e3 * np.array(found[1:])}  # the first still depends on the detector's law


READERS: dict[str, Callable[[Session, PhaseParameters], Columns]] = {
    "heterodyne": read_heterodyne,
    "detector": read_detector,
    "slotted-line": read_slotted_line,
    "compensation": read_compensation,
}

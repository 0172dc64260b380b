"""From each instrument's readings of thru and device to the phase between them.

Arrays end in an axis of two: the thru, then the device. Angles are in degrees, and a lag is negative.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from measurements.errors import AnalysisError
from measurements.formats.tables import Columns
from measurements.methods.phase_shift_readings import PhaseParameters
from measurements.rf import Array
from measurements.rf.coverage import K_REAL
from measurements.rf.inputs import Input, complex_input, real_input
from measurements.rf.waves import phase_deg, wrap_deg

SCATTER = "Scatter of the repeats"
MOST_SCATTER_DEG = 20.0
BLIND_DEG = 15.0  # within this of a fold, the slope is under a quarter of the best
FOLDS_DEG = {"tee": 0.0, "hybrid": 90.0}  # each output is cos(phase − fold)


@dataclass(frozen=True)
class Reduction:
    """One technique's measurement function, which gives the phase of both readings, and its inputs."""

    phases: Callable[..., Array]
    inputs: dict[str, Input | Array]
    blind: bool = False
    mirror_deg: float | None = None  # another phase shift that the readings fit as well


def u_of_mean(values: Array) -> float:
    """From four repeats on, with the wider spread of Student's t (JCGM 101, 6.4.9)."""
    count = len(values)
    if count < 2:
        return 0.0
    return float(np.std(values, ddof=1) * np.sqrt((count - 1) / max(count - 3, 1) / count))


def _mean_angles(angles_deg: Sequence[Array]) -> Input:
    """Means on the circle. Each keeps the whole turns of its first row, which the wavelength's error acts on."""
    means, spreads = [], []
    for angles in angles_deg:
        centre = angles[0] + phase_deg(np.exp(1j * np.radians(angles - angles[0])).sum())
        offsets = wrap_deg(angles - centre)
        if not np.sqrt(np.mean(offsets**2)) < MOST_SCATTER_DEG:
            raise AnalysisError(
                f"its repeats scatter by over {MOST_SCATTER_DEG:g}°. Raise the power, and check the units, "
                "the frequency and width_m."
            )
        means.append(centre + offsets.mean())
        spreads.append(u_of_mean(offsets))
    return real_input(SCATTER, [means], [spreads])


def _scale(
    angles_deg: Sequence[Array], u_cyclic_deg: float, u_reading_deg: float, u_scale: float
) -> Reduction:
    """A technique that reads the phase off a scale."""

    def phases(angle: Array, reading: Array, scale: Array, cyclic: Array) -> Array:
        ripple = (cyclic[..., None] * np.exp(1j * np.radians(angle))).imag
        return angle * scale[..., None] + reading + ripple

    return Reduction(
        phases,
        {
            "angle": _mean_angles(angles_deg),
            "reading": real_input("Positions", np.zeros((1, 2)), u_reading_deg),
            "scale": real_input("Wavelength", 1, u_scale),
            "cyclic": complex_input("Cyclic error", 0, u_cyclic_deg),
        },
    )


def heterodyne(tables: Sequence[Columns], parameters: PhaseParameters, _: Array) -> Reduction:
    """A lag of 360° τ/T."""
    if any("period_s" not in table for table in tables):
        raise AnalysisError("it needs the IF's period. Add the column period_s.")
    if not all(((t["period_s"] > 0) & (np.abs(t["delay_s"]) <= 2 * t["period_s"])).all() for t in tables):
        raise AnalysisError(
            "its period must be above zero, and the delay within two periods. Check their units."
        )
    turn = 360 if parameters.oscillator_above else -360
    return _scale([turn * (t["delay_s"] / t["period_s"]) for t in tables], parameters.u_heterodyne_deg, 0, 0)


def _along_line(
    positions_mm: Sequence[Array], u_cyclic_deg: float, parameters: PhaseParameters, f: Array
) -> Reduction:
    deg_per_m = 720 / float(parameters.wavelengths_m(f)[0])
    angles = [deg_per_m * (each / 1e3) for each in positions_mm]
    if max(np.abs(each).max() for each in angles) > 720_000:
        raise AnalysisError("a position is over 1,000 wavelengths. Check its unit.")
    return _scale(angles, u_cyclic_deg, deg_per_m * parameters.u_position_m, parameters.u_wavelength)


def slotted_line(tables: Sequence[Columns], parameters: PhaseParameters, f: Array) -> Reduction:
    """φ = 2β Δl: a lag draws the minimum towards the device."""
    return _along_line([t["minimum_mm"] for t in tables], parameters.u_slotted_line_deg, parameters, f)


def compensation(tables: Sequence[Columns], parameters: PhaseParameters, f: Array) -> Reduction:
    """The reference is made to lag as much as the device: by 720° l/Λ, or by what a shifter's dial says."""
    if all("short_mm" in table for table in tables):
        return _along_line([-t["short_mm"] for t in tables], parameters.u_compensation_deg, parameters, f)
    return _scale([-t["shifter_deg"] for t in tables], parameters.u_compensation_deg, 0, 0)


def _volts(tables: Sequence[Columns], column: str) -> Input:
    return real_input(SCATTER, [[t[column].mean() for t in tables]], [[u_of_mean(t[column]) for t in tables]])


def _detector_errors(
    tables: Sequence[Columns], parameters: PhaseParameters, f: Array
) -> dict[str, Input | Array]:
    # To find the peak, the phase shifter leaves its zero and has to come back to it.
    moved = all("peak_v" in table for table in tables)
    u_parked_deg = 720 * parameters.u_position_m / float(parameters.wavelengths_m(f)[0]) if moved else 0.0
    return {
        "parked": real_input("Positions", np.zeros((1, 2)), u_parked_deg),
        "gain": real_input("Gain of the detector", 0, parameters.u_gain),
        "offset": complex_input("Zero of the detector", 0, parameters.u_offset_v),
        "skew": real_input("Quadrature of the hybrid", 0, parameters.u_quadrature_deg),
    }


def _check_signal(size_v: Array, u_v: Array, parameters: PhaseParameters) -> None:
    if not (size_v > 10 * np.hypot(u_v, parameters.u_offset_v)).all():
        raise AnalysisError("its output is lost in noise and offset. Raise the power, or check u_offset_v.")


def _pair(tee: Array, hybrid: Array, gain: Array, offset: Array, skew: Array, parked: Array) -> Array:
    cos = (tee - offset.real[..., None]) * (1 + gain[..., None])
    sin = (hybrid - offset.imag[..., None]) * (1 - gain[..., None])
    return np.degrees(np.arctan2(sin - np.radians(skew[..., None]) * cos, cos)) + parked


def detector(tables: Sequence[Columns], parameters: PhaseParameters, f: Array) -> Reduction:
    """Cosine and sine together, which need no peak and have no blind spot."""
    tee, hybrid = _volts(tables, "tee_v"), _volts(tables, "hybrid_v")
    _check_signal(np.hypot(tee.value, hybrid.value), np.hypot(tee.factor, hybrid.factor)[..., 0], parameters)
    return Reduction(_pair, {"tee": tee, "hybrid": hybrid, **_detector_errors(tables, parameters, f)})


def one_output(output: str, tables: Sequence[Columns], parameters: PhaseParameters, f: Array) -> Reduction:
    """The tee or the hybrid alone. If the other was read too, it settles the quadrant and the thru's phase."""
    if any("peak_v" not in table for table in tables):
        raise AnalysisError("one output needs its peak. Add the column peak_v.")
    fold, volts, peak = FOLDS_DEG[output], _volts(tables, f"{output}_v"), _volts(tables, "peak_v")
    u_v = np.hypot(volts.factor, peak.factor)[..., 0]
    _check_signal(peak.value, u_v, parameters)
    ratio = volts.value / peak.value
    u = np.hypot(np.hypot(u_v, parameters.u_offset_v) / peak.value, ratio * parameters.u_gain) + 1e-12
    if (np.abs(ratio) > 1.02 + 5 * u).any():
        raise AnalysisError(
            "its output exceeds the peak. Find the peak again, with the same device connected."
        )
    angle, slope = _arccos_and_slope(ratio, u)
    inputs: dict[str, Input | Array] = {
        "volts": volts,
        "peak": peak,
        **_detector_errors(tables, parameters, f),
    }
    paired = all("tee_v" in table and "hybrid_v" in table for table in tables)
    side = np.full((1, 2), 1.0 if output == "tee" else -1.0)  # the principal values of arccos and arcsin
    if paired:
        tee, hybrid = _volts(tables, "tee_v"), _volts(tables, "hybrid_v")
        inputs |= {"tee": tee, "hybrid": hybrid}
        side = np.where(wrap_deg(phase_deg(tee.value + 1j * hybrid.value) - fold) < 0, -1.0, 1.0)

    def phases(
        volts: Array, peak: Array, gain: Array, offset: Array, skew: Array, parked: Array, **both: Array
    ) -> Array:
        zero, factor, turn = (
            (offset.real, 1 + gain, 0 * skew) if output == "tee" else (offset.imag, 1 - gain, skew)
        )
        change = (volts - zero[..., None]) * factor[..., None] / peak - ratio
        alone = fold + side * (angle + slope * change) - turn[..., None] + parked
        if not both:
            return alone
        return np.where([True, False], _pair(both["tee"], both["hybrid"], gain, offset, skew, parked), alone)

    blind = np.minimum(angle, 180 - angle)[0, int(paired) :] < BLIND_DEG
    mirror = None if paired else float(wrap_deg(-side[0, 0] * angle.sum()))
    return Reduction(phases, inputs, bool(blind.any()), mirror)


def _arccos_and_slope(ratio: Array, u: Array) -> tuple[Array, Array]:
    """The arccosine, and its steeper secant over the 95 % interval. At a fold the tangent would be infinite."""
    ratio = np.clip(ratio, -1, 1)
    low, angle, high = (np.degrees(np.arccos(np.clip(ratio + k * u, -1, 1))) for k in (K_REAL, 0, -K_REAL))
    return angle, -np.maximum(angle - low, high - angle) / (K_REAL * u)

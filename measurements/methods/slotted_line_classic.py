"""The three classic ways to a VSWR. Each picks a few readings, as a person would, and applies its formula."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from measurements.methods.slotted_line_pattern import ATTENUATOR, LAW, RATE, Fit, q_of, reflection_of
from measurements.rf import Array
from measurements.rf.inputs import Input, real_input
from measurements.rf.waves import vswr

DIRECT_LIMIT = 5.0
NEAR = 0.1  # of a period: how close to an extreme a reading must be to stand for it


@dataclass(frozen=True)
class Way:
    rows: list[int]
    formula: Callable[[Array, Array], Array]  # from those rows' readings and the fit's values, to the VSWR
    basis: str  # what was read, for the table
    marks: tuple[Array, float] | None = None  # the two places and the reading of a double minimum

    def inputs(self, name: str, fit: Fit) -> Mapping[str, Input]:
        """The readings, and the way's own bias: what it makes of the fitted pattern, whose VSWR is known."""
        with np.errstate(all="ignore"):
            bias = self.formula(fit.fitted[self.rows], fit.values) - vswr(reflection_of(q_of(fit.values)))
        return {
            name: real_input(
                "Scatter of the device's readings", fit.scan.reading[None, self.rows], fit.noise[self.rows]
            ),
            # The bias is known and left in, so all of it counts: it is an error, and not a limit of one.
            f"{name}_bias": real_input("The meter's zero, and extremes between the steps", 0, abs(bias)),
        }


def vswr_direct(highest: ArrayLike, lowest: ArrayLike, law: ArrayLike = 2.0) -> Array:
    """(Imax/Imin)^(1/n)."""
    return np.divide(highest, lowest) ** np.divide(1, law)


def vswr_double_minimum(width_wavelengths: ArrayLike, power_ratio: ArrayLike = 2.0) -> Array:
    """√(1 + (M − 1)/sin²(π Δz/Λ)), with Δz the width of a minimum at M times its power."""
    return np.sqrt(1 + np.subtract(power_ratio, 1) / np.sin(np.multiply(np.pi, width_wavelengths)) ** 2)


def vswr_attenuator(change_db: ArrayLike) -> Array:
    """10^(ΔA/20), where ΔA makes the maximum read as the minimum did."""
    return 10 ** np.divide(change_db, 20)


def direct(fit: Fit) -> Way | None:
    scan = fit.scan
    rows = np.flatnonzero(scan.attenuation_db == scan.usual_db)
    high, low = int(rows[scan.reading[rows].argmax()]), int(rows[scan.reading[rows].argmin()])
    if scan.reading[low] <= 0:
        return None
    return Way(
        [high, low],
        lambda readings, values: vswr_direct(readings[..., 0], readings[..., 1], values[..., LAW]),
        f"Highest {scan.reading[high] * scan.unit:.4g}, lowest {scan.reading[low] * scan.unit:.3g}",
    )


def double_minimum(fit: Fit) -> Way | None:
    """At the minimum that has the most readings close to it."""
    scan, turns = fit.scan, fit.turns(fit.scan.place)
    near = np.abs(turns - np.round(turns)) < NEAR
    groups, counts = np.unique(np.c_[np.round(turns), scan.attenuation_db][near], axis=0, return_counts=True)
    for turn, attenuation_db in groups[np.argsort(-counts, kind="stable")[:6]]:
        rows = np.flatnonzero((np.abs(turns - turn) <= 0.5) & (scan.attenuation_db == attenuation_db))
        if way := _width(fit, rows):
            return way
    return None


def _width(fit: Fit, rows: Array) -> Way | None:
    scan, law = fit.scan, fit.values[LAW]
    at = int(scan.reading[rows].argmin())
    sides = rows[: at + 1][::-1], rows[at:]
    if (lowest := scan.reading[rows[at]]) <= 0:
        return None
    powers = [(scan.reading[side] / lowest) ** (2 / law) for side in sides]
    # Twice the power, unless the wave is too shallow or the readings stop short of that.
    halfway = (1 + float(vswr(reflection_of(q_of(fit.values)))) ** 2) / 2
    ratio = min(2.0, halfway, *(float(power.max()) for power in powers))
    if (ratio - 1) * lowest < 10 * fit.noise[rows[at]] + 1e-9:
        return None
    beyond = [int(np.argmax(power >= ratio)) for power in powers]
    pairs = np.array([side[i - 1 : i + 1] for side, i in zip(sides, beyond, strict=True)])
    used, index = np.unique(np.r_[rows[at], pairs.ravel()], return_inverse=True)
    inner, outer = scan.place[pairs].T

    def crossings(readings: Array, values: Array) -> Array:
        """The root of the power above the minimum's is nearly straight, so it is what is interpolated."""
        power = (readings[..., index[1:]] / readings[..., index[:1]]) ** (2 / values[..., LAW, None])
        rise = np.sqrt(np.maximum(power - 1, 0))
        return inner + (outer - inner) * (np.sqrt(ratio - 1) - rise[..., ::2]) / (
            rise[..., 1::2] - rise[..., ::2]
        )

    def width_wavelengths(readings: Array, values: Array) -> Array:
        return np.diff(crossings(readings, values))[..., 0] * values[..., RATE] / (4 * np.pi)

    return Way(
        used.tolist(),
        lambda readings, values: vswr_double_minimum(width_wavelengths(readings, values), ratio),
        f"Δz/Λ = {width_wavelengths(scan.reading[used], fit.values):.4g} at M = {ratio:.3g}",
        (crossings(scan.reading[used], fit.values), lowest * ratio ** (law / 2)),
    )


def by_attenuator(fit: Fit) -> Way | None:
    """From a minimum, and a maximum that more attenuation has brought to about the same reading."""
    scan, turns = fit.scan, fit.turns(fit.scan.place)
    off = np.abs(turns - np.round(turns))
    lows, highs = [], []
    for attenuation_db in np.unique(scan.attenuation_db)[:200]:
        here = (scan.attenuation_db == attenuation_db) & (scan.reading > 0)
        if len(rows := np.flatnonzero(here & (off < NEAR))):
            lows.append(int(rows[off[rows].argmin()]))
        if len(rows := np.flatnonzero(here & (off > 0.5 - NEAR))):
            highs.append(int(rows[off[rows].argmax()]))
    pairs = [
        (abs(np.log(scan.reading[high] / scan.reading[low])), high, low)
        for high in highs
        for low in lows
        if scan.attenuation_db[high] > scan.attenuation_db[low]
    ]
    if not pairs or min(pairs)[0] > np.log(1.5):
        return None
    _, high, low = min(pairs)
    change_db = scan.attenuation_db[high] - scan.attenuation_db[low]

    def formula(readings: Array, values: Array) -> Array:
        left_over = vswr_direct(readings[..., 0], readings[..., 1], values[..., LAW])
        return vswr_attenuator(change_db * (1 + values[..., ATTENUATOR])) * left_over

    return Way([high, low], formula, f"ΔA = {change_db:.2f} dB")

"""What a person does at a slotted line after the scan: find a minimum, read round it, and use the attenuator."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from measurements.methods.slotted_line_pattern import sinusoid
from measurements.rf import Array

MOST_DB = 70.0  # of the attenuator
CLOSE_READINGS = 15


@dataclass(frozen=True)
class Probe:
    """Both take a position in metres and an attenuation in dB, and give the reading."""

    look: Callable[[float, float], float]
    note: Callable[[float, float], float]  # also records it


def study_minimum(
    probe: Probe,
    positions_m: Array,
    readings: Array,
    wavelength_m: float,
    scan_db: float,
    target: float | None,
) -> None:
    """Follow a scan that was taken at `scan_db`. `target` is a comfortable reading; None means no attenuator."""
    half_m, middle_m = wavelength_m / 2, float(positions_m.mean())
    _, q = sinusoid(2 * np.pi * positions_m / half_m, np.abs(readings))
    minimum_m = (float(np.angle(q)) / (2 * np.pi) + 0.5) * half_m
    minimum_m += round((middle_m - minimum_m) / half_m) * half_m
    maximum_m = minimum_m + math.copysign(half_m / 2, middle_m - minimum_m)

    open_db = scan_db
    for _ in range(2):  # the second round starts close to the minimum, and so sees its true depth
        if target:
            open_db = _level(probe, minimum_m, open_db, target)
        minimum_m, reach_m = _bracket(probe, minimum_m, open_db, wavelength_m)
    close = [
        probe.note(minimum_m + x, open_db) for x in np.linspace(-reach_m, reach_m, CLOSE_READINGS).tolist()
    ]
    if open_db != scan_db:
        probe.note(minimum_m, scan_db)
    probe.note(maximum_m, scan_db)
    if target and (lowest := abs(close[CLOSE_READINGS // 2])):
        probe.note(maximum_m, _level(probe, maximum_m, scan_db, lowest))


def _level(probe: Probe, position_m: float, attenuation_db: float, target: float) -> float:
    """The attenuation that brings the reading to the target, or as near as the attenuator goes."""
    for _ in range(5):
        reading = max(abs(probe.look(position_m, attenuation_db)), 1e-3 * target)
        attenuation_db = round(min(max(attenuation_db + 10 * math.log10(reading / target), 0), MOST_DB), 2)
    return attenuation_db


def _bracket(
    probe: Probe, centre_m: float, attenuation_db: float, wavelength_m: float
) -> tuple[float, float]:
    """Step out until both sides read well over twice the middle. Gives the lowest place, and that distance."""
    lowest, reach_m = abs(probe.look(centre_m, attenuation_db)), wavelength_m / 1000
    while True:
        left, right = (abs(probe.look(centre_m + x, attenuation_db)) for x in (-reach_m, reach_m))
        if min(left, right) > 2.2 * lowest:
            return centre_m + reach_m * (left - right) / (2 * (left + right - 2 * lowest)), reach_m
        if (
            reach_m > wavelength_m / 8
        ):  # a shallow minimum, which the scan has placed better than three readings can
            return centre_m, reach_m
        reach_m *= 1.25

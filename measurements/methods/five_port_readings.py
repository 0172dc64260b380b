"""The five-port's parameters, and its readings with the checks that find a faulty detector."""

from collections.abc import Mapping

import numpy as np

from measurements.formats.tables import Columns
from measurements.methods.core.parameters import parameter
from measurements.methods.core.report import Report
from measurements.methods.core.swept import SpanParameters
from measurements.rf import Array
from measurements.rf.sweep import match_frequencies

DETECTORS = ("p1", "p2", "p3")
SLIDING = "dut.sliding"
FAINTEST = 1e-4  # of the strongest detector: a matched load sends about a quarter of the power to each arm


class FivePortParameters(SpanParameters):
    points: int = parameter(13, "Points", stage="acquire", ge=1, le=401)
    sliding_test: bool = parameter(
        False, "Sliding-load test", "Also slide the device through half a guide wavelength.", stage="acquire"
    )
    slide_steps: int = parameter(25, "Steps of the slide", stage="acquire", ge=4, le=100)
    slide_hz: float = parameter(
        8e9,
        "Frequency of the slide",
        "The nearest point of the sweep is used.",
        unit="Hz",
        stage="acquire",
        gt=0,
    )
    power_dbm: float = parameter(
        0.0, "Source power", unit="dBm", stage="acquire", ge=-60, le=20, advanced=True, binds_calibration=True
    )
    width_m: float = parameter(0.023, "Width of the waveguide", unit="m", stage="bench", ge=1e-5, le=10)
    height_m: float = parameter(0.010, "Height of the waveguide", unit="m", stage="bench", ge=1e-6, le=10)
    u_noise: float = parameter(5e-4, "Relative noise of a reading", stage="bench", ge=0, le=0.5)
    noise_floor: float = parameter(
        0.0, "Noise of a detector with no power", "In the unit of the readings.", stage="bench", ge=0
    )
    full_scale: float | None = parameter(
        None, "Reading at which a detector saturates", "In the unit of the readings.", stage="bench", gt=0
    )
    u_junction: float = parameter(
        0.002,
        "Departure of the cross from its calculation",
        "On each part of S.",
        stage="bench",
        ge=0,
        le=0.5,
    )
    u_mismatch: float = parameter(
        0.005,
        "Mismatch of the detectors",
        "On each part; also the directivity of P1.",
        stage="bench",
        ge=0,
        le=0.5,
    )
    u_connection: float = parameter(
        3e-4, "Repeatability of a connection", "On each part of Γ.", stage="bench", ge=0, le=0.5
    )
    u_drift: float = parameter(
        1e-4, "Drift of a detector since the calibration", "Relative.", stage="bench", ge=0, le=0.5
    )


def powers(table: Columns) -> Array:
    """Rows of P1, P2, P3."""
    return np.stack([table[name] for name in DETECTORS], axis=-1)


def readable(rows: Array, parameters: FivePortParameters) -> Array:
    """The rows, with NaN for a reading at full scale."""
    return np.where(rows < (parameters.full_scale or np.inf), rows, np.nan)


def gather(tables: Mapping[str, Columns], parameters: FivePortParameters, report: Report) -> Array:
    """Powers of shape (frequencies, items, 3), the device first and the load second. NaN marks what is unusable.

    Rows at one frequency are averaged.
    """
    items = []
    for name, table in tables.items():
        index = match_frequencies(table["frequency_hz"], report.frequency_hz)
        count = np.bincount(index[index >= 0], minlength=len(report.frequency_hz))
        total = np.zeros((len(count), 3))
        np.add.at(total, index[index >= 0], readable(powers(table), parameters)[index >= 0])
        report.warn(f"“{name}” has no reading {{where}}. Sweep it on the device's frequencies.", count == 0)
        for detector, clipped in zip(DETECTORS, np.isnan(total).T, strict=True):
            report.warn(f"Detector {detector} is saturated {{where}}. Lower the source's power.", clipped)
        items.append(total / np.where(count, count, np.nan)[:, None])
    found = np.stack(items, axis=1)

    faint = found <= np.maximum(FAINTEST * found.max(axis=-1, keepdims=True), 10 * parameters.noise_floor)
    # A strong reflection can null P2 or P3, but a matched load cannot, and nothing nulls P1.
    dead = faint[:, 1] | faint.any(axis=1) & [True, False, False]
    for detector, where in zip(DETECTORS, dead.T, strict=True):
        report.warn(
            f"Detector {detector} is dead or reads only noise {{where}}. Check it and the source's power; "
            "readings must be linear powers, not dB.",
            where,
        )
    found[dead.any(axis=1)] = np.nan
    for arm in (1, 2):  # P1 may rightly be constant
        top = found[..., arm] == np.nanmax(found[..., arm], initial=0)
        report.warn(
            f"Detector {DETECTORS[arm]} repeats its highest reading exactly {{where}}. It may be saturated, or "
            "one file was given twice.",
            top.any(axis=1) & (top.sum() > 1),
        )
    return found

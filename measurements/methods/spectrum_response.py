"""The response of a two-port, swept by the tracking generator and normalised by a thru."""

import math

import numpy as np

from measurements.errors import AnalysisError
from measurements.methods.core.result import ComplexQuantity, Plot, RealQuantity, Table, TableColumn, Trace
from measurements.methods.spectrum_budget import NOISE, SCALE, Stated, Work
from measurements.methods.spectrum_noise import own_noise_mw
from measurements.methods.spectrum_traces import DB, Scan, split
from measurements.rf import Array
from measurements.rf.coverage import K_REAL, decibel_uncertainty
from measurements.rf.inputs import Input, real_input
from measurements.rf.waves import decibels

CLEARANCE = 10.0  # over the noise floor, in power
LEAST_REFLECTION = 0.2  # assumed of a device that passes everything


def _level(work: Work, scan: Scan) -> Input:
    """The readings, or NaN where they are too near the noise."""
    share = np.nan_to_num(own_noise_mw(work, scan) / scan.power_mw)
    scatter_db = work.parameters.u_scatter_db if scan.is_trace else work.parameters.u_marker_db
    u_db = np.hypot(DB * np.sqrt(2 * share / scan.looks + share**2), scatter_db)
    return real_input(
        NOISE, np.where(share < 1 / (CLEARANCE + 10 / scan.looks), scan.level_dbm, np.nan), u_db
    )


def _thru_gain(work: Work) -> Input:
    """What the thru itself passes, in dB. Dividing by its readings takes that out of the device's gain too."""
    thru = work.evidence.definition("thru", work.report, interpolate=True)
    if thru.ports != 2 or not thru.s[:, 1, 0].all():
        raise AnalysisError("The definition of “thru” must be a two-port that transmits.")
    s21, cov = thru.s[:, 1, 0], thru.covariance[:, 1, 0]
    return real_input("Definitions of the standards", decibels(s21), decibel_uncertainty(s21, cov))


def response(work: Work) -> Stated:
    scan, p, report = work.scan, work.parameters, work.report
    if "thru" not in work.evidence.readings:
        raise AnalysisError("A response needs the readings of a thru, as “thru”, at the same frequencies.")
    thru, f = split(work.evidence.need("thru"), p)[-1], scan.frequency_hz
    if len(thru.frequency_hz) != len(f) or np.abs(thru.frequency_hz - f).max() > 0.01 * scan.step_hz:
        raise AnalysisError(
            "The thru and the device were read at different frequencies. Use the same sweep for both."
        )
    if scan.lag_hz > scan.step_hz:
        report.warn(
            "The sweep is too fast for the video filter, which smears the response. Sweep more slowly."
        )
    if math.isnan(scan.rbw_hz):
        report.note("The RBW is not known, so the readings are not checked against the noise floor.")
    over_thru_db = scan.level_dbm - thru.level_dbm
    top_hz = np.sum(over_thru_db > over_thru_db.max() - 3) * scan.step_hz
    if scan.is_trace and top_hz < 1.5 * scan.rbw_hz and over_thru_db.max() > np.median(over_thru_db) + 20:
        raise AnalysisError(
            "The trace has a peak as narrow as the resolution filter, so it is a signal and not a response. "
            "Is a two-port connected, and does it not oscillate? If so, narrow the span and the RBW."
        )
    device, through = _level(work, scan), _level(work, thru)
    lost = np.isnan(device.value + through.value)
    remedy = "Narrow the RBW, take out attenuation, or raise the tracking generator's level."
    if lost.all():
        raise AnalysisError(
            f"The signal is under the noise at every frequency. Is a two-port connected? {remedy}"
        )
    report.warn(f"The signal is too near the noise {{where}}. {remedy}", lost)
    drive_db = scan.power_dbm - thru.power_dbm
    thru_gain = _thru_gain(work)
    passed = np.minimum(10 ** ((over_thru_db - drive_db + thru_gain.value) / 10), 1)
    reflected = (
        np.maximum(1 - passed, LEAST_REFLECTION**2) if p.device_reflection is None else p.device_reflection**2
    )
    loops = p.port_reflection * np.sqrt(2 * reflected + p.port_reflection**2 * (1 + passed**2))
    highest_dbm = np.maximum(scan.level_dbm, thru.level_dbm)
    compression_db = work.compression_db(highest_dbm.max()) * 10 ** ((highest_dbm - highest_dbm.max()) / 10)
    inputs = {
        "device": device,
        "through": through,
        "thru_gain": thru_gain,
        "slope": real_input(SCALE, 0, p.u_slope),
        "mismatch": real_input("Mismatch", 0 * f, math.sqrt(2) * DB * loops),
        "compression": real_input("Compression of the mixer", 0 * f, compression_db),
        "shift": real_input("Accuracy of the span", 0 * f, _shift_db(work, over_thru_db)),
    }

    def gain(
        device: Array, through: Array, thru_gain: Array, slope: Array, **errors: Array
    ) -> dict[str, Array]:
        return {"gain": (device - through) * (1 + slope) - drive_db + thru_gain + sum(errors.values())}

    estimates = report.propagate(gain, inputs)
    work.add(estimates, gain=("Gain", "dB"))
    found = estimates["gain"]
    curve = Trace(name="Gain", x=f, y=found.value, band=K_REAL * found.u)
    report.plots.append(Plot(title="Response", x_label="Hz", y_label="Gain, dB", traces=[curve]))
    work.plot((), "", Trace(name="Thru", x=f, y=thru.level_dbm, colour=1))
    _add_pass_band(work, found.value)
    _add_reference(work)
    return {}


def _shift_db(work: Work, gain_db: Array) -> Array:
    """On a steep skirt an error of frequency is one of level."""
    scan, p = work.scan, work.parameters
    if len(gain_db) < 2:
        return np.zeros(1)
    u_hz = np.hypot(
        p.u_span * (scan.frequency_hz - scan.centre_hz), np.nan_to_num(p.u_centring * scan.rbw_hz)
    )
    # Over several points, so that the noise of a flat trace does not count as a slope.
    reach, points = max(len(gain_db) // 100, 1), np.arange(len(gain_db))
    low, high = np.maximum(points - reach, 0), np.minimum(points + reach, points[-1])
    return np.abs((gain_db[high] - gain_db[low]) / (scan.frequency_hz[high] - scan.frequency_hz[low])) * u_hz


def _add_pass_band(work: Work, gain_db: Array) -> None:
    f, top = work.scan.frequency_hz, int(np.nanargmax(gain_db))
    edge_db = gain_db[top] - 3
    below = np.flatnonzero(gain_db < edge_db)
    if not (below < top).any() or not (below > top).any():
        return
    left, right = below[below < top][-1], below[below > top][0]
    low, high = (
        np.interp(edge_db, gain_db[[a, b]], f[[a, b]]) for a, b in ((left, left + 1), (right, right - 1))
    )
    rows = {"Lower edge": low, "Upper edge": high, "Width": high - low}
    columns = [TableColumn(label=name, unit="MHz", values=np.array([x / 1e6])) for name, x in rows.items()]
    work.report.tables.append(Table(title="Pass band at −3 dB", columns=columns))


def _add_reference(work: Work) -> None:
    report = work.report
    work.evidence.add_references(report, interpolate=True)
    s21 = report.references.get("s21")
    report.references.clear()
    if isinstance(s21, ComplexQuantity):
        value = np.where(s21.value == 0, np.nan, s21.value)
        report.references["gain"] = RealQuantity(
            label="Reference", value=decibels(value), u=decibel_uncertainty(value, s21.cov), unit="dB"
        )

"""The measurement function that all two-port calibrations share: solve, correct, derive."""

from collections.abc import Mapping

import numpy as np

from measurements.errors import AnalysisError
from measurements.methods.vna_two_port_readings import ALL, CONNECTIONS, Model, Readings, Values
from measurements.methods.vna_two_port_response import DIRECTIONS, RESIDUAL
from measurements.rf import Array
from measurements.rf.inputs import Input, complex_input
from measurements.rf.two_port import TwelveTerms, flipped, largest_gain
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import decibels, phase_deg, vswr

CONTACT = ":contact"
TERMS = {
    "directivity": "directivity",
    "source_match": "source match",
    "tracking": "reflection tracking",
    "load_match": "load match",
    "transmission": "transmission tracking",
    "isolation": "isolation",
}


def device_raw(values: Values) -> Array:
    """The device's four raw ratios. Turned round, its S11 and S21 stand for S22 and S12."""
    raw = values["dut"]
    if "dut.reversed" in values:
        return np.where([True, False], raw, flipped(values["dut.reversed"]))
    return raw


def estimate(readings: Readings, model: Model) -> Mapping[str, Estimate]:
    """The S-matrix `s`, what follows from it, and the terms that are worth showing."""
    report, inputs = readings.report, readings.inputs
    terms = model.solve(readings.values)[0]
    _judge(readings, terms)
    for name in readings.connected:
        inputs[name + CONTACT] = _contact(terms, readings.values[name], readings.parameters.u_connection)
    inputs["drift"] = complex_input(
        "Drift", np.zeros((1, 2, 1)), readings.parameters.u_drift
    )  # of each receiver
    known = np.array([[(i, j) in model.measured for j in (0, 1)] for i in (0, 1)])
    shown = model.terms or [f"{way}_{term}" for way in DIRECTIONS for term in TERMS if term != "isolation"]
    if isinstance(leakage := inputs["isolation"], Input):
        shown = [
            *shown,
            *(f"{way}_isolation" for i, way in enumerate(DIRECTIONS) if leakage.value[:, 1 - i, i].any()),
        ]
    row, column = (1, 0) if known[1, 0] else (0, 1)

    def function(**v: Array) -> dict[str, Array]:
        for name in readings.connected:
            v[name] = v[name] + v[name + CONTACT]
            if name.startswith("dut"):
                v[name] = v[name] * (1 + v["drift"])
        terms, found = model.solve(v)
        s = terms.correct(np.where(known, device_raw(v), 0))
        for key in (key for key in v if key.startswith(RESIDUAL)):
            s = s + v[key]
        if "line_match" in v:  # a change of reference impedance, to first order
            s = s + v["line_match"][..., None, None] * (np.eye(2) - np.einsum("...ij,...jk->...ik", s, s))
        outputs = {"s": s, "gain": decibels(s[..., row, column]), "phase": phase_deg(s[..., row, column])}
        if known[0, 0]:
            outputs |= {"return_loss": -decibels(s[..., 0, 0]), "vswr": vswr(s[..., 0, 0])}
        if known[1, 0] and known[0, 1]:
            outputs["reciprocity"] = s[..., 1, 0] - s[..., 0, 1]
        outputs["passivity"] = largest_gain(s) if model.measured == ALL else _driven_gain(s * known)
        named = _named(terms)
        return outputs | found | {name: named[name] for name in shown}

    return report.propagate(function, inputs, periods={"phase": 360})


def _driven_gain(s: Array) -> Array:
    """The most that leaves when one port alone is driven, which needs no phase between the two."""
    return np.sqrt((np.abs(s) ** 2).sum(axis=-2).max(axis=-1))


def _named(terms: TwelveTerms) -> dict[str, Array]:
    return {
        f"{way}_{name}": np.asarray(value, complex)
        for way, path in zip(DIRECTIONS, (terms.forward, terms.reverse), strict=True)
        for name, value in {**vars(path.port), **vars(path)}.items()
        if name in TERMS
    }


def _contact(terms: TwelveTerms, raw: Array, u: float) -> Input:
    """How raw readings move when the connection at each port adds a small reflection."""
    s, step = terms.correct(raw), 1e-6
    base = terms.distort(s)
    slopes = [(terms.distort(s + step * np.diag(port)) - base) / step for port in np.eye(2)]
    factor = np.stack([u * part * slope for slope in slopes for part in (1, 1j)], axis=-1)
    return Input(CONNECTIONS, np.zeros(raw.shape, complex), factor, joint=True)


def _judge(readings: Readings, terms: TwelveTerms) -> None:
    lost = np.asarray(~np.isfinite(terms.correct(device_raw(readings.values))).all(axis=(1, 2)))
    if lost.all():
        raise AnalysisError(
            "The standards determine no calibration at any frequency. Check which file is which."
        )
    readings.report.warn("The standards determine no calibration {where}.", lost)
    active = np.zeros_like(lost)
    for path in (terms.forward, terms.reverse):
        active |= (np.abs(path.port.source_match) >= 1) | (np.abs(path.load_match) >= 1)
    readings.report.warn(
        "A test port comes out reflecting more than it gets {where}. Are two standards exchanged?", active
    )

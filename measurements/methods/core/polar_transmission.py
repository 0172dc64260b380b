"""The usual ways to state a transmission."""

import numpy as np

from measurements.methods.core.report import Report, blank, describe_points
from measurements.rf import Array
from measurements.rf.coverage import polar_uncertainty
from measurements.rf.inputs import complex_input
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import decibels, phase_deg, wrap_deg


def add_transmission(report: Report, estimate: Estimate) -> None:
    """The best estimate `s21`, and from it `s21_magnitude`, `s21_phase` and `attenuation`."""

    def forms(s21: Array) -> dict[str, Array]:
        return {"magnitude": np.abs(s21), "phase": phase_deg(s21), "attenuation": -decibels(s21)}

    s21 = complex_input("s21", estimate.value, cov=estimate.cov)
    derived = report.propagate(forms, {"s21": s21}, periods={"phase": 360})
    zero = np.isnan(polar_uncertainty(estimate.value, estimate.cov)[1]) & np.isfinite(estimate.value)
    phase = Estimate(wrap_deg(derived["phase"].value), derived["phase"].cov)
    report.add("s21", "S21", estimate, budget=True)
    report.add("s21_magnitude", "|S21|", derived["magnitude"], headline=True)
    report.add("s21_phase", "arg S21", blank(phase, zero), "°", headline=True)
    report.add("attenuation", "Attenuation", blank(derived["attenuation"], zero), "dB", headline=True)
    if zero.any():
        where = describe_points(report.frequency_hz, zero)
        report.note(f"S21 cannot be told from zero {where}, so it has no phase or attenuation there.")

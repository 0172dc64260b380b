"""Questions with numeric answers, and how an answer is judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from measurements.methods.core.conformity import real_name
from measurements.methods.core.result import RealQuantity, Result
from measurements.rf.sweep import match_frequencies
from measurements.rf.waves import decibels, impedance_ohm, phase_deg, vswr, wrap_deg


@dataclass(frozen=True)
class Asked:
    label: str
    unit: str
    parameter: str  # the S-parameter that it follows from, or what a source's model or certificate calls it
    form: Callable[[Any], Any]


QUANTITIES = {
    "magnitude": Asked("|Γ|", "", "s11", np.abs),
    "phase": Asked("Phase of Γ", "°", "s11", phase_deg),
    "vswr": Asked("VSWR", "", "s11", vswr),
    "return_loss": Asked("Return loss", "dB", "s11", lambda s: -decibels(s)),
    "resistance": Asked("Resistance", "Ω", "s11", lambda s: impedance_ohm(s).real),
    "reactance": Asked("Reactance", "Ω", "s11", lambda s: impedance_ohm(s).imag),
    "attenuation": Asked("Attenuation", "dB", "s21", lambda s: -decibels(s)),
    "transmission_phase": Asked("Phase of S21", "°", "s21", phase_deg),
    "power": Asked("Power", "W", "power_w", np.real),
    "frequency": Asked("Frequency", "Hz", "frequency_hz", np.real),
}


def value_of(quantity: str, s: complex | None) -> float | None:
    value = np.nan if s is None else float(QUANTITIES[quantity].form(np.complex128(s)))
    return value if isfinite(value) else None


def measured(
    quantity: str, frequency_hz: float, results: list[Result]
) -> tuple[float | None, complex | None]:
    """What the last run that covers this frequency gives: the quantity, and the S-parameter if it has one."""
    for result in reversed(results):
        asked_hz = result.frequency_hz[:1] if quantity == "frequency" else np.array([frequency_hz])
        point = int(match_frequencies(asked_hz, result.frequency_hz)[0])
        if (
            point >= 0
            and (found := result.complex(QUANTITIES[quantity].parameter))
            and np.isfinite(s := found.value[point])
        ):
            return value_of(quantity, s), complex(s)
        if (
            point >= 0
            and isinstance(real := result.quantities.get(real_name(result, quantity)), RealQuantity)
            and np.isfinite(real.value[point])
        ):
            return float(real.value[point]), None
    return None, None


def difference(quantity: str, value: float | None, reference: float | None) -> float | None:
    if value is None or reference is None:
        return None
    return float(wrap_deg(value - reference)) if QUANTITIES[quantity].unit == "°" else value - reference


def judge(
    question: Mapping[str, Any], answer: float | None, own: float | None, truth: float | None
) -> dict[str, Any]:
    """The answer against the truth, the measurement against the truth, and the answer against the measurement."""

    def within(value: float | None, reference: float | None) -> bool | None:
        miss = difference(question["quantity"], value, reference)
        allowed = question["tolerance"] * (abs(reference or 0) / 100 if question["percent"] else 1)
        return None if miss is None else abs(miss) <= allowed * (1 + 1e-9)

    verdicts = {
        "correct": within(answer, truth),
        "measured_well": within(own, truth),
        "worked_well": within(answer, own),
    }
    return {
        "answer": answer,
        "own": own,
        "truth": truth,
        "error": difference(question["quantity"], answer, truth),
        **verdicts,
    }

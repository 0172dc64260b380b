"""A result's errors against limits, under a decision rule."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from measurements.errors import AnalysisError, InvalidInput
from measurements.methods.core.comparison import frequency_column
from measurements.methods.core.result import ComplexQuantity, Quantity, Result, Table, TableColumn
from measurements.rf import Array
from measurements.rf.coverage import K_REAL, decibel_uncertainty, normalised_error, polar_uncertainty
from measurements.rf.limits import RULES, VERDICTS, Limit, decide
from measurements.rf.waves import decibels, phase_deg, vswr, wrap_deg

# Label, unit, and the S-parameter that it follows from, if any.
JUDGED = {
    "magnitude": ("|Γ|", "", "s11"),
    "vswr": ("VSWR", "", "s11"),
    "phase": ("Phase of Γ", "°", "s11"),
    "attenuation": ("Attenuation", "dB", "s21"),
    "transmission_phase": ("Phase of S21", "°", "s21"),
    "power": ("Power", "W", ""),
    "frequency": ("Frequency", "Hz", ""),
}


def parse_limits(limits: Mapping[str, str]) -> dict[str, Limit]:
    parsed = {}
    for name, text in limits.items():
        try:
            if name not in JUDGED:
                raise ValueError(f"Limits can be set on {', '.join(JUDGED)}.")
            parsed[name] = Limit.parse(text, JUDGED[name][1])
        except ValueError as error:
            raise InvalidInput({f"limits.{name}": str(error)}) from None
    return {name: parsed[name] for name in JUDGED if name in parsed}


def real_name(result: Result, name: str) -> str:
    """What a result calls one of these quantities, if it gives it with no S-parameter."""
    return "phase_shift" if name == "transmission_phase" and name not in result.quantities else name


def _size(result: Result, parameter: str) -> Array:
    """The magnitude of an S-parameter, or NaN."""
    found = result.quantities
    if parameter in found:
        return np.abs(found[parameter].value)
    if parameter == "s11" and "magnitude" in found:
        return found["magnitude"].value
    if parameter == "s21" and "attenuation" in found:
        return 10 ** (-found["attenuation"].value / 20)
    return np.full(len(result.frequency_hz), np.nan)


def _form(name: str, quantity: Quantity) -> tuple[Array, Array]:
    """The real value and its standard uncertainty."""
    if not isinstance(quantity, ComplexQuantity):
        return quantity.value, quantity.u
    s, (u_size, u_phase) = quantity.value, polar_uncertainty(quantity.value, quantity.cov)
    if JUDGED[name][1] == "°":
        return phase_deg(s), u_phase
    if name == "vswr":
        return vswr(s), u_size * (vswr(s) + 1) ** 2 / 2
    return (
        (np.abs(s), u_size) if name == "magnitude" else (-decibels(s), decibel_uncertainty(s, quantity.cov))
    )


@dataclass(frozen=True)
class Judgement:
    """One quantity, at the frequencies where it has a reference."""

    name: str
    rule: str
    frequency_hz: Array
    reference: Array
    error: Array
    expanded_u: Array  # of the error, so it includes the reference's
    limit: Array
    en: Array

    @property
    def verdicts(self) -> Array:
        return decide(self.rule, self.error, self.expanded_u, self.limit)

    @property
    def verdict(self) -> str:
        return VERDICTS[self.verdicts.max()]

    def table(self) -> Table:
        label, unit, _ = JUDGED[self.name]
        columns = [
            frequency_column(self.frequency_hz),
            TableColumn(label="Reference", unit=unit, values=self.reference),
            TableColumn(label="Error", unit=unit, values=self.error, expanded_u=self.expanded_u),
            TableColumn(label="Limit", unit=unit, values=self.limit),
            TableColumn(label="En", values=self.en, decimals=2),
            TableColumn(label="Verdict", text=[VERDICTS[each] for each in self.verdicts]),
        ]
        verdict = f"{self.verdict.capitalize()}. Decision rule of ILAC-G8: {RULES[self.rule]}."
        note = "Measured minus reference. ± is U at k = 2, with the reference's own."
        return Table(
            title=f"{label} against its limit",
            columns=columns,
            verdict=verdict,
            passed=bool(self.verdicts.max() < 2),
            note=note,
        )


def judge(
    result: Result, limits: Mapping[str, str], rule: str, nominal: Mapping[str, float] | None = None
) -> list[Judgement]:
    """Each limited quantity against the result's reference standard, or else against a nominal value."""
    judgements = []
    for name, limit in parse_limits(limits).items():
        label, unit, parameter = JUDGED[name]
        source = parameter if result.complex(parameter) else real_name(result, name)
        measured, known = result.quantities.get(source), result.references.get(source)
        if measured is None:
            raise AnalysisError(f"This result has no {label} to judge.")
        with np.errstate(all="ignore"):
            value, u = _form(name, measured)
            if nominal is not None:
                reference, u_reference = np.full(len(value), nominal[name]), np.zeros(len(value))
            elif known is not None:
                reference, u_reference = _form(name, known)
            else:
                raise AnalysisError(f"The standard has no valid values of {label} to judge against.")
            error = wrap_deg(value - reference) if unit == "°" else value - reference
            en = np.abs(error) / (K_REAL * np.hypot(u, u_reference))
            if (
                nominal is None
                and isinstance(measured, ComplexQuantity)
                and isinstance(known, ComplexQuantity)
            ):
                en = normalised_error(measured.value - known.value, measured.cov + known.cov)
            size = _size(result, parameter)
            allowed = limit.at(
                {"A": -decibels(size), "K": vswr(size), "G": size, "f": result.frequency_hz / 1e9}
            )
            allowed = allowed * (np.abs(reference) / 100 if limit.percent else 1)
        if not np.isfinite(size).any() and {"A", "K", "G"} & set(limit.tokens):
            raise AnalysisError(
                f"This result gives no A, K or G for the limit of {label}. Use numbers and f."
            )
        rows = np.isfinite(reference)
        if not rows.any():
            raise AnalysisError(f"The standard's {label} is not defined at any of these frequencies.")
        columns = (result.frequency_hz, reference, error, K_REAL * np.hypot(u, u_reference), allowed, en)
        judgements.append(Judgement(name, rule, *(column[rows] for column in columns)))
    return judgements


def worst(judgements: list[Judgement]) -> str:
    return max((each.verdict for each in judgements), key=VERDICTS.index)

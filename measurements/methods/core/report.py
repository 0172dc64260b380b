"""How an analysis puts its result together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from measurements.formats.units import format_hz
from measurements.methods.core.parameters import Parameters
from measurements.methods.core.result import (
    ComplexQuantity,
    Flag,
    Plot,
    Quantity,
    RealQuantity,
    Result,
    Table,
)
from measurements.rf import Array
from measurements.rf.coverage import polar_uncertainty
from measurements.rf.inputs import complex_input
from measurements.rf.uncertainty import Estimate, Function, Inputs, propagate
from measurements.rf.waves import decibels, impedance_ohm, phase_deg, vswr, wrap_deg


def quantity(label: str, estimate: Estimate, unit: str = "", budget: bool = True) -> Quantity:
    shares = {name: np.sqrt(share) for name, share in estimate.budget.items() if budget and np.any(share > 0)}
    value = estimate.value
    if np.iscomplexobj(value):
        return ComplexQuantity(
            label=label, re=value.real, im=value.imag, cov=estimate.cov, unit=unit, budget=shares
        )
    return RealQuantity(label=label, value=value, u=estimate.u, unit=unit, budget=shares)


def blank(estimate: Estimate, where: Array) -> Estimate:
    """The estimate with no value at some frequencies."""
    keep = np.where(where, np.nan, 1.0)
    budget = {label: share * keep for label, share in estimate.budget.items()}
    return Estimate(estimate.value * keep, (estimate.cov.T * keep).T, budget)


def describe_points(frequency_hz: Array, where: Array) -> str:
    """Text such as `at 1 GHz and from 6 GHz to 6.4 GHz`."""
    starts, stops = np.flatnonzero(np.diff(where.astype(int), prepend=0, append=0)).reshape(-1, 2).T
    runs = [
        f"at {format_hz(low)}" if low == high else f"from {format_hz(low)} to {format_hz(high)}"
        for low, high in zip(frequency_hz[starts[:4]], frequency_hz[stops[:4] - 1], strict=True)
    ]
    if len(starts) > 4:
        runs.append(f"at {np.sum(stops[4:] - starts[4:])} further points")
    return " and ".join(filter(None, [", ".join(runs[:-1]), runs[-1]]))


class Report:
    """Collects the parts of a result. Append to its lists directly, then call `finish`."""

    def __init__(
        self, method: str, frequency_hz: Array, parameters: Parameters, z0_ohm: float = 50.0
    ) -> None:
        self.method, self.frequency_hz, self.z0_ohm = method, np.asarray(frequency_hz, float), z0_ohm
        self.trials = parameters.monte_carlo_trials
        self.quantities: dict[str, Quantity] = {}
        self.references: dict[str, Quantity] = {}
        self.terms: dict[str, Quantity] = {}
        self.raw: dict[str, ComplexQuantity] = {}
        self.headline: list[str] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.flags: list[Flag] = []
        self.plots: list[Plot] = []
        self.tables: list[Table] = []

    def propagate(self, function: Function, inputs: Inputs, **options: Any) -> Mapping[str, Estimate]:
        """The engine, run the way the user asked for."""
        return propagate(function, inputs, trials=self.trials, **options)

    def add(
        self,
        name: str,
        label: str,
        estimate: Estimate,
        unit: str = "",
        *,
        headline: bool = False,
        budget: bool = False,
    ) -> None:
        self.quantities[name] = quantity(label, estimate, unit, budget)
        if headline:
            self.headline.append(name)

    def add_term(self, name: str, label: str, estimate: Estimate, unit: str = "") -> None:
        self.terms[name] = quantity(label, estimate, unit, budget=False)

    def add_raw(self, name: str, values: Array) -> None:
        """An S-parameter of the device before correction, to compare with."""
        self.raw[name] = ComplexQuantity(
            label=name.upper(), re=values.real, im=values.imag, cov=np.zeros((0, 3))
        )

    def add_reflection(self, estimate: Estimate, label: str = "Γ") -> None:
        """The best estimate `s11`, and from it `magnitude`, `phase`, `vswr`, `return_loss` and `impedance`."""

        def forms(s11: Array) -> dict[str, Array]:
            return {
                "magnitude": np.abs(s11),
                "phase": phase_deg(s11),
                "vswr": vswr(s11),
                "return_loss": -decibels(s11),
                "impedance": impedance_ohm(s11, self.z0_ohm),
            }

        self.add("s11", label, estimate, budget=True)
        s11 = complex_input("s11", estimate.value, cov=estimate.cov)
        derived = self.propagate(forms, {"s11": s11}, periods={"phase": 360})
        finite = np.isfinite(estimate.value) & np.isfinite(estimate.u)
        no_phase = np.isnan(polar_uncertainty(estimate.value, estimate.cov)[1]) & finite
        phase = Estimate(
            *np.where(no_phase, np.nan, [wrap_deg(derived["phase"].value), derived["phase"].cov])
        )
        self.add("magnitude", f"|{label}|", derived["magnitude"], headline=True)
        self.add("phase", f"arg {label}", phase, "°", headline=True)
        self.add("vswr", "VSWR", derived["vswr"], headline=True)
        self.add("return_loss", "Return loss", derived["return_loss"], "dB", headline=True)
        self.add("impedance", "Z", derived["impedance"], "Ω")
        if no_phase.any():
            where = describe_points(self.frequency_hz, no_phase)
            self.note(f"{label} cannot be told from zero {where}, so its phase is undefined there.")

    def warn(self, message: str, where: Array | None = None) -> None:
        """A warning. With a mask over frequency it marks those points, and `{where}` names them."""
        if where is not None:
            if not np.any(where):
                return
            message = message.replace("{where}", describe_points(self.frequency_hz, where))
            self.flags.append(Flag(message=message, points=np.flatnonzero(where)))
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_if_active(
        self, estimate: Estimate, advice: str = "Check the standards and the connections."
    ) -> None:
        """Warn where a reflection exceeds 1 by more than five standard uncertainties."""
        active = np.abs(estimate.value) - 1 > 5 * polar_uncertainty(estimate.value, estimate.cov)[0] + 1e-6
        self.warn(f"|Γ| > 1 {{where}}, which no passive device gives. {advice}", active)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def finish(self) -> Result:
        if self.trials:
            self.note(f"Uncertainties are from {self.trials:,} Monte Carlo trials, which give no budget.")
        return Result(**{name: getattr(self, name) for name in Result.model_fields})

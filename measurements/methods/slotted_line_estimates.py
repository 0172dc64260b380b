"""From the fitted scans of a slotted line to its answers, with their uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from measurements.errors import AnalysisError
from measurements.methods.core.report import Report
from measurements.methods.slotted_line_classic import Way
from measurements.methods.slotted_line_figures import WAYS
from measurements.methods.slotted_line_pattern import ATTENUATOR, LAW, PROBE_B, PROBE_G, RATE, SIZE, Fit
from measurements.methods.slotted_line_scans import Fits
from measurements.rf import Array
from measurements.rf.inputs import Input, complex_input, real_input
from measurements.rf.waves import phasor


class Imperfections(Protocol):
    @property
    def residual_reflection(self) -> float: ...
    @property
    def probe_admittance(self) -> float: ...
    @property
    def u_attenuator(self) -> float: ...
    @property
    def u_scale(self) -> float: ...
    @property
    def u_connection(self) -> float: ...


@dataclass(frozen=True)
class Line:
    """The fit's places grow away from the load, and run from −½ to ½ over the short's scan."""

    middle_mm: float
    span_mm: float  # negative if the scale grows towards the load

    @classmethod
    def along(cls, positions_mm: Array, to_load: bool) -> "Line":
        low, high = float(positions_mm.min()), float(positions_mm.max())
        return cls((low + high) / 2, max(high - low, 1e-9) * (-1 if to_load else 1))

    def place(self, dial_mm: Array) -> Array:
        return (dial_mm - self.middle_mm) / self.span_mm

    def dial_mm(self, place: Array) -> Array:
        return self.middle_mm + place * self.span_mm

    def wavelength_m(self, rate: Array) -> Array:
        return 4e-3 * np.pi * abs(self.span_mm) / rate

    def rate(self, wavelength_m: float) -> float:
        return 4e-3 * np.pi * abs(self.span_mm) / wavelength_m


def check_scans(fit: Fit, warnings: list[str]) -> None:
    """A scan must hold two minima, and steps fine enough to tell which two."""
    name = fit.scan.name
    first, last = fit.turns(fit.scan.place[[0, -1]])
    if np.floor(last + 0.05) - np.ceil(first - 0.05) < 1:
        problem = f"The scan of “{name}” holds fewer than two minima"
        if name == "short":
            raise AnalysisError(f"{problem}, so it gives no wavelength. Scan a whole wavelength or more.")
        warnings.append(
            f"{problem}, so it cannot confirm the short's wavelength. Scan a whole wavelength or more."
        )
    if name == "short" and len(np.unique(fit.scan.place)) - 1 < 2.5 * (last - first):
        warnings.append(
            "The scan of “short” has under five steps to a wavelength, so another wavelength might suit it as well. "
            "Take smaller steps."
        )


def add_estimates(
    report: Report, fits: Fits, line: Line, ways: Mapping[str, Way | None], ideal: Input, bench: Imperfections
) -> None:
    reflection, slot = fits.reflection(report), np.eye(SIZE)
    found = {name: way for name, way in ways.items() if way}

    def measurement(
        *, short_noise: Array, device_noise: Array, probe: Array, attenuator: Array, residual: Array, ideal: Array,
        contacts: Array, scale: Array, **read: Any,
    ) -> dict[str, Array]:  # fmt: skip
        errors = (
            probe.real[..., None] * slot[PROBE_G] + probe.imag[..., None] * slot[PROBE_B]
            + attenuator[..., None] * slot[ATTENUATOR]
        )  # fmt: skip
        values = fits.values(short_noise, device_noise, errors)
        # The residual reflection is that of a lossless step, so a short stays on the rim of the chart.
        short = ideal[..., 0] + contacts[..., 0]
        seen = -reflection(values) * phasor((short + residual) / (1 + residual.conj() * short))
        # What the step and the probe do to the ratio of the field's extremes, to first order.
        factor = np.exp(probe.real * np.abs(seen) - 2 * ((residual + contacts[..., 1]) / phasor(seen)).real)
        return {
            "s11": (seen - residual) / (1 - residual.conj() * seen) - contacts[..., 1],
            "wavelength": line.wavelength_m(values[..., RATE]) * (1 + scale),
            "detector_law": values[..., LAW],
        } | {
            name: way.formula(read[name], values) * factor + read[f"{name}_bias"]
            for name, way in found.items()
        }

    # A known magnitude at an unknown phase has 1/√2 of it on each part.
    inputs = fits.inputs() | {
        "probe": complex_input("Loading by the probe", 0, bench.probe_admittance / np.sqrt(2)),
        "attenuator": real_input("Attenuator", 0, bench.u_attenuator),
        "residual": complex_input(
            "Residual reflection of the line", 0, bench.residual_reflection / np.sqrt(2)
        ),
        "ideal": ideal,
        "contacts": complex_input("Repeatability of connections", np.zeros((1, 2)), bench.u_connection),
        "scale": real_input("The carriage's scale", 0, bench.u_scale),
    }
    for name, way in found.items():
        inputs |= way.inputs(name, fits.device)
    estimates = report.propagate(measurement, inputs)
    report.add_reflection(estimates["s11"])
    report.add("wavelength", "Λ", estimates["wavelength"], "m", headline=True)
    report.add("detector_law", "Detector law n", estimates["detector_law"])
    for name in found:
        report.add(name, f"VSWR, {WAYS[name][0].lower()}", estimates[name])

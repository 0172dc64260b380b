"""The scalar analyser's error table and plots."""

from collections.abc import Mapping

import numpy as np

from measurements.methods.core.comparison import add_real_error_table
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.report import Report
from measurements.methods.core.result import ComplexQuantity, Plot, RealQuantity, Trace
from measurements.methods.scalar_analyser_readings import ScalarParameters
from measurements.rf import Array
from measurements.rf.coverage import K_REAL, decibel_uncertainty, polar_uncertainty
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import decibels, vswr


def add_references(report: Report, evidence: Evidence, interpolate: bool) -> None:
    """A standard's S-parameters without their phase, and the error table."""
    evidence.add_references(report, interpolate)
    known, report.references = report.references, {}
    forms: dict[str, tuple[Array, Array]] = {}
    with np.errstate(all="ignore"):
        if isinstance(s11 := known.get("s11"), ComplexQuantity):
            size, u = np.abs(s11.value), polar_uncertainty(s11.value, s11.cov)[0]
            forms["magnitude"] = size, u
            forms["vswr"] = vswr(size), 2 * u / (1 - size) ** 2
            forms["return_loss"] = -decibels(size), decibel_uncertainty(s11.value, s11.cov)
        if isinstance(s21 := known.get("s21"), ComplexQuantity):
            forms["attenuation"] = -decibels(s21.value), decibel_uncertainty(s21.value, s21.cov)
    for name, (value, u) in forms.items():
        if name in report.quantities:
            unit = report.quantities[name].unit
            report.references[name] = RealQuantity(label="Reference", value=value, u=u, unit=unit)
    add_real_error_table(report, {name: name for name in ("magnitude", "attenuation")})


def add_figures(report: Report, estimates: Mapping[str, Estimate], parameters: ScalarParameters) -> None:
    f = report.frequency_hz

    def add(name: str, title: str, y_label: str, measured: Trace, *others: Trace, note: str) -> None:
        traces = [measured, *others]
        if (known := report.references.get(name)) and np.isfinite(known.value).any():
            traces.append(Trace(name="Reference", x=f, y=known.value, style="dashed", colour=-2))
        if np.isfinite(measured.y).any():
            report.plots.append(Plot(title=title, x_label="Hz", y_label=y_label, traces=traces, note=note))

    def curve(value: Array, u: Array | None = None) -> Trace:
        band = None if u is None else K_REAL * u
        return Trace(
            name="Measured", x=f, y=value, band=band, style="line+markers" if len(f) <= 41 else "line"
        )

    if isinstance(loss := report.quantities.get("attenuation"), RealQuantity):
        note = "± is U at k = 2. Waves that bounce between the device and the two ports make the ripple."
        add("attenuation", "Attenuation", "Attenuation, dB", curve(loss.value, loss.u), note=note)
    if isinstance(ratio := report.quantities.get("vswr"), RealQuantity):
        size, leak = estimates["magnitude"].value, 10 ** (-parameters.directivity_db / 20)
        limits = Trace(
            name="Directivity",
            x=f[[0, -1]],
            y=np.full(2, parameters.directivity_db),
            style="dotted",
            colour=-1,
        )
        if (known := report.references.get("magnitude")) and (known.value > 2 * leak).all():
            limits = Trace(
                name="Limits of the directivity's ripple",
                x=np.r_[f, np.nan, f],
                y=-decibels(np.r_[known.value + leak, np.nan, known.value - leak]),
                style="dotted",
                colour=-1,
            )
        note = (
            f"The coupler leaks a wave of {leak:.3f} ({parameters.directivity_db:g} dB directivity), which adds to the "
            "reflection or takes from it as their phases turn. A vector analyser knows that phase and subtracts it."
        )
        add(
            "return_loss", "Return loss as read", "Return loss, dB", curve(-decibels(size)), limits, note=note
        )
        add("vswr", "VSWR", "VSWR", curve(ratio.value, ratio.u), note="± is U at k = 2.")

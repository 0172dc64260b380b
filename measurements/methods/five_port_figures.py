"""The five-port's figures and tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from measurements.formats.units import format_hz
from measurements.methods.core.comparison import Comparison, frequency_column, polar_columns
from measurements.methods.core.report import Report
from measurements.methods.core.result import ComplexQuantity, Plot, Table, TableColumn, Trace
from measurements.rf import Array
from measurements.rf.circles import Circle
from measurements.rf.coverage import K_REAL, polar_uncertainty
from measurements.rf.five_port import Junction
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import phase_deg, vswr, wrap_deg

MOST_CHARTS = 41


def _curve(name: str, points: Array, **style: Any) -> Trace:
    return Trace(name=name, x=points.real, y=points.imag, **style)


def _disc(name: str, radius: float, **style: Any) -> Trace:
    return _curve(name, Circle(np.array(0j), np.array(radius)).outline(73), **style)


def add_figures(report: Report, estimates: Mapping[str, Estimate], entries: Array) -> None:
    limit, found = estimates["unambiguous"].value, estimates["smaller"]
    least = float(np.nanmin(limit))
    report.plots.append(
        Plot(
            title="Γ and the unambiguous region",
            kind="smith",
            traces=[_disc(f"|Γ|max = {least:.2f}", least, style="dashed", colour=-1)],
            quantities=["s11", "other_root"] if np.isfinite(estimates["larger"].value).any() else ["s11"],
            note="A load inside the dashed circle is the smaller root at every frequency of this sweep.",
        )
    )
    radii, junction = estimates["radii"].value, Junction(entries)
    if len(limit) <= MOST_CHARTS:
        outlines = Circle(junction.centres, radii).outline(181)
        circles = junction.reflection(outlines.transpose(1, 2, 0)) / estimates["rotor"].value
        circles[np.abs(circles) > 1.15] = complex(np.nan, np.nan)
        for point in np.flatnonzero(np.isfinite(radii).all(axis=1)).tolist():
            traces = [
                _curve(f"Circle of P{arm + 2}", circles[arm, :, point], colour=arm + 1) for arm in (0, 1)
            ]
            traces.append(_disc(f"|Γ|max = {limit[point]:.2f}", limit[point], style="dashed", colour=-1))
            for name, root, colour in (("Γ", found, 0), ("Other root", estimates["larger"], 3)):
                if np.isfinite(root.value[point]):
                    traces.append(_curve(name, root.value[[point]], style="markers", colour=colour))
            title = f"The two circles at {format_hz(report.frequency_hz[point])}"
            report.plots.append(Plot(title=title, kind="smith", traces=traces, point=point))


def add_tables(report: Report, estimates: Mapping[str, Estimate], entries: Array) -> None:
    found, other, reference = estimates["smaller"], estimates["larger"], report.references.get("s11")
    frequency = frequency_column(report.frequency_hz)
    if isinstance(reference, ComplexQuantity):
        comparison = Comparison(found.value, found.cov, reference.value, reference.cov)
        measured, true = vswr(found.value), vswr(reference.value)
        columns = [
            frequency,
            TableColumn(label="Measured VSWR", values=measured, decimals=3),
            TableColumn(label="Measured phase", unit="°", values=phase_deg(found.value), decimals=1),
            TableColumn(label="Reference VSWR", values=true, decimals=3),
            TableColumn(label="Reference phase", unit="°", values=phase_deg(reference.value), decimals=1),
            TableColumn(label="Error of VSWR", unit="%", values=100 * (measured / true - 1), decimals=1),
            TableColumn(label="Error of phase", unit="°", values=comparison.phase_error_deg, decimals=1),
        ]
        note = "Errors are measured minus reference; that of VSWR is relative to the reference."
        report.tables.append(Table(title="VSWR and phase errors", columns=columns, note=note))
    columns = [
        frequency,
        *polar_columns(found.value, found.cov, prefix="Smaller root "),
        *polar_columns(other.value, other.cov, prefix="Other root "),
        TableColumn(label="|Γ|max", values=estimates["unambiguous"].value, decimals=2),
    ]
    report.tables.append(
        Table(title="Both roots", columns=columns, note="The other root is given where it may be passive.")
    )
    columns = [
        TableColumn(
            label=name, text=[f"{z:.3f}".replace("-", "−") if np.isfinite(z) else "–" for z in values]
        )
        for name, values in zip(("S21", "S31", "S24", "S34", "S41", "S44"), entries.T, strict=True)
    ]
    report.tables.append(Table(title="S-matrix of the junction", columns=[frequency, *columns]))


def add_sliding_test(
    report: Report, point: int, position_mm: Array, found: Estimate, guide_mm: float
) -> None:
    """A sliding load keeps its magnitude and turns evenly, so any departure is the instrument's error."""
    magnitude, where = np.abs(found.value), format_hz(report.frequency_hz[point])
    mean = float(np.nanmean(magnitude))
    departure = 100 * (magnitude / mean - 1)
    expected = 720 * np.diff(position_mm, prepend=np.nan) / guide_mm
    u_magnitude, u_phase = polar_uncertainty(found.value, found.cov)
    lag = -np.diff(np.where(np.isnan(u_phase), np.nan, phase_deg(found.value)), prepend=np.nan)
    steps = expected + wrap_deg(lag - expected)
    sentence = f"|Γ| = {mean:.4f} within ±{np.nanmax(np.abs(departure)):.1f} %."
    if len(known := steps[np.isfinite(steps)]) > 1:
        sentence += (
            f" The phase steps by {known.mean():.2f}° ± {known.std(ddof=1):.2f}° (standard deviation); "
            f"the slide should give {np.nanmean(expected):.2f}°."
        )
    u_percent = 100 * u_magnitude / mean
    report.plots += [
        Plot(
            title=f"Sliding load at {where}",
            kind="smith",
            traces=[
                _disc("Mean |Γ|", mean, style="dashed", colour=-1),
                _curve("Positions", found.value, style="markers"),
            ],
            note=sentence,
        ),
        Plot(
            title=f"Ripple of the sliding load at {where}",
            x_label="Position, mm",
            y_label="|Γ| less its mean, %",
            traces=[
                Trace(name="|Γ|", x=position_mm, y=departure, style="line+markers", band=K_REAL * u_percent)
            ],
        ),
    ]
    columns = [
        TableColumn(label="Position", unit="mm", values=position_mm, decimals=3),
        *polar_columns(found.value, found.cov),
        TableColumn(label="|Γ| less its mean", unit="%", values=departure, decimals=2),
        TableColumn(label="Step of phase", unit="°", values=steps, decimals=2),
    ]
    report.tables.append(Table(title=f"Sliding-load test at {where}", columns=columns, note=sentence))

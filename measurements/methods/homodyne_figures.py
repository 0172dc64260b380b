"""The homodyne meter's plots."""

from collections.abc import Mapping

import numpy as np

from measurements.methods.core.report import Report
from measurements.methods.core.result import Plot, Trace
from measurements.methods.homodyne_readings import Readings
from measurements.rf import Array
from measurements.rf.coverage import K_COMPLEX, K_REAL, decibel_uncertainty, polar_uncertainty
from measurements.rf.uncertainty import Estimate
from measurements.rf.waves import decibels, phase_deg

SECTIONS = {
    "section_1": "Section 1",
    "section_2": "Section 2",
    "section_3": "Section 3",
    "total": "All three",
}


def add_figures(report: Report, estimates: Mapping[str, Estimate], readings: Mapping[str, Readings]) -> None:
    f = report.frequency_hz
    found = [name for name in ("s11", "s21") if name in estimates]

    def curve(name: str, y: Array, colour: int, band: Array | None = None) -> Trace:
        return Trace(
            name=name, x=f, y=y, colour=colour, band=band, style="line" if len(f) > 41 else "line+markers"
        )

    for name in found:
        kind = "smith" if name == "s11" else "plane"
        report.plots.append(Plot(title=name.upper(), kind=kind, quantities=[name, f"{name}_two_state"]))
    losses, phases, costs = [], [], []
    for colour, (name, label) in enumerate(SECTIONS.items()):
        value, cov = estimates[name].value, estimates[name].cov
        losses.append(curve(label, -decibels(value), colour, K_REAL * decibel_uncertainty(value, cov)))
        phases.append(curve(label, phase_deg(value), colour, K_REAL * polar_uncertainty(value, cov)[1]))
    for colour, name in enumerate(found):
        best, symbol = estimates[name], name.upper()
        costs += [
            curve(
                f"{symbol}, assuming −90°", np.abs(estimates[f"{name}_assumed"].value - best.value), colour
            ),
            Trace(name=f"{symbol}, 95 % radius", x=f, y=K_COMPLEX * best.u, colour=colour, style="dotted"),
        ]
    report.plots += [
        Plot(title="Loss of the sections", x_label="Hz", y_label="Loss, dB", traces=losses),
        Plot(title="Phase of the sections", x_label="Hz", y_label="Phase, °", traces=phases),
        Plot(
            title="What assuming −90° would have cost",
            x_label="Hz",
            y_label="Distance from the answer",
            y_log=True,
            traces=costs,
            note="States 1 and 8 taken as I and Q, as if the three sections were a lossless quarter wave.",
        ),
    ]
    for point in range(len(f) if len(f) <= 41 else 0):
        traces = [
            Trace(name=name, x=each.states + 1, y=each.mean[point], colour=colour, style="line+markers")
            for colour, (name, each) in enumerate(readings.items())
        ]
        report.plots.append(
            Plot(
                title="The eight states",
                x_label="State",
                y_label="Mixer output, V",
                traces=traces,
                point=point,
            )
        )

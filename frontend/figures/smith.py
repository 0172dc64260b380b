"""The Smith chart and the bare complex plane, with ellipses and reference points.

Both are drawn on Cartesian axes, so that one can zoom in on an ellipse of a thousandth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from frontend.figures.base import (
    MOST_POINTS,
    Figure,
    Json,
    broken,
    colour,
    dash,
    numbers,
    scatter,
    symbol,
    text,
)
from measurements.formats.units import best_prefix
from measurements.methods.core.result import ComplexQuantity, Plot
from measurements.rf import Array
from measurements.rf.coverage import ellipse
from measurements.rf.thinning import extremes
from measurements.rf.waves import decibels, impedance_ohm, phase_deg, vswr

GRID = (0.2, 0.5, 1, 2, 5)  # normalised resistances and reactances
MOST_ELLIPSES = 41
SILENT = {"hoverinfo": "skip", "showlegend": False}


@dataclass(frozen=True)
class Locus:
    """A complex quantity over frequency."""

    name: str
    frequency_hz: Array
    value: Array
    cov: Array
    colour: int = 0
    is_reference: bool = False
    z0_ohm: float | None = 50.0  # None if it is no reflection

    @classmethod
    def of(
        cls, name: str, quantity: ComplexQuantity, frequency_hz: Array, points: slice | Array, **look: object
    ) -> "Locus":
        return cls(name, frequency_hz[points], quantity.value[points], quantity.cov[points], **look)  # type: ignore[arg-type]


def plane_figure(
    plot: Plot, loci: list[Locus], z0_ohm: float = 50.0, marked_hz: Sequence[float] = ()
) -> Figure:
    data = [part for trace in plot.traces for part in scatter(trace)]
    # References lie beneath, where a dense one cannot hide what was measured.
    layers = sorted(loci, key=lambda locus: not locus.is_reference)
    data += [part for locus in layers for part in _draw(locus, marked_hz)]
    if plot.kind == "smith":
        data = [*_grid(z0_ohm), *data]
        axis: Json = {"range": [-1.16, 1.16], "visible": False, "constrain": "domain"}
        layout: Json = {
            "xaxis": axis,
            "yaxis": axis | {"scaleanchor": "x"},
            "margin": {"l": 4, "r": 4, "b": 4},
        }
    else:
        layout = {
            "xaxis": {"title": {"text": text(plot.x_label or "Real part")}},
            "yaxis": {"title": {"text": text(plot.y_label or "Imaginary part")}, "scaleanchor": "x"},
        }
    note = plot.note or ("Ellipses hold 95 %. Drag to zoom in; double-click to return." if loci else "")
    return Figure(plot.title, data, layout | {"showlegend": True}, note, square=True)


def _line(points: Array, **style: object) -> Json:
    return {"x": numbers(points.real), "y": numbers(points.imag), "mode": "lines", **SILENT, **style}


@cache
def _grid(z0_ohm: float) -> list[Json]:
    def reflection(z: Array) -> Array:
        return np.round((z - 1) / (z + 1), 4)

    steps = np.array(GRID)[:, None]
    circles = (steps + np.exp(1j * np.linspace(0, 2 * np.pi, 97))) / (steps + 1)
    arcs = reflection(np.tan(np.linspace(0, np.pi / 2, 49)) + 1j * np.r_[steps, -steps, [[0]]])
    on_rim = 1j * np.r_[GRID, np.negative(GRID)]
    places = np.r_[reflection(np.array(GRID)) + 0.045j - 0.045, 1.085 * reflection(on_rim), -1.06, 1.06]
    labels = [f"{z0_ohm * r:g}" for r in GRID] + [
        f"{'−' if x < 0 else ''}j{z0_ohm * abs(x):g}" for x in on_rim.imag
    ]
    return [
        _line(np.r_[broken(np.round(circles, 4)), broken(arcs)], line={"color": "@rule", "width": 1}),
        _line(np.round(np.exp(1j * np.linspace(0, 2 * np.pi, 181)), 5), line={"color": "@muted", "width": 1}),
        _line(places, mode="text", text=[*labels, "0 Ω", "∞"], textfont={"color": "@muted", "size": 10}),
    ]


def _draw(locus: Locus, marked_hz: Sequence[float]) -> list[Json]:
    known = np.flatnonzero(np.isfinite(locus.value))
    if not len(known):
        return []
    shown = known if locus.is_reference else np.arange(len(locus.value))
    shown = shown[
        extremes(
            [locus.value[shown].real, locus.value[shown].imag], 200 if locus.is_reference else MOST_POINTS
        )
    ]
    value, tint = (
        locus.value[shown],
        ("@ink" if len(known) <= MOST_ELLIPSES else "@muted") if locus.is_reference else colour(locus.colour),
    )
    size, unit = best_prefix(float(locus.frequency_hz.max()), "Hz")
    facts = [locus.frequency_hz[shown] / size, np.abs(value), phase_deg(value), -decibels(value)]
    hover = f"f = %{{customdata[0]}} {unit}<br>%{{customdata[1]:.4f}} ∠ %{{customdata[2]:.2f}}°"
    if locus.z0_ohm is not None:
        z = impedance_ohm(value, locus.z0_ohm)
        facts += [z.real, z.imag, vswr(value)]
        hover = hover.replace("<br>", "<br>Γ = ") + (
            "<br>Z = %{customdata[4]:.2f} %{customdata[5]:+.2f}j Ω<br>VSWR %{customdata[6]:.3f}"
            "<br>Return loss %{customdata[3]:.2f} dB"
        )
    few = len(shown) <= MOST_ELLIPSES
    ringed = known[np.unique(np.linspace(0, len(known) - 1, MOST_ELLIPSES).round().astype(int))]
    outline = {"color": tint, "width": 1, "dash": "dot" if locus.is_reference else dash(locus.colour)}
    data = [
        _line(broken(ellipse(locus.value[ringed], locus.cov[ringed])), line=outline, legendgroup=locus.name),
        {
            "name": text(locus.name),
            "legendgroup": locus.name,
            "legendrank": 1000 + locus.is_reference,  # Plotly's default, and after it
            "x": numbers(value.real),
            "y": numbers(value.imag),
            "mode": "markers"
            if locus.is_reference or len(shown) == 1
            else "lines+markers"
            if few
            else "lines",
            "line": {"color": tint, "width": 1.6, "dash": dash(locus.colour)},
            "marker": {
                "color": tint,
                "symbol": "diamond-open" if locus.is_reference else symbol(locus.colour),
                "size": (11 if locus.is_reference else 7) if few else 5,
            },
            "customdata": list(
                zip(*(numbers(fact, 10 if i == 0 else 6) for i, fact in enumerate(facts)), strict=True)
            ),
            "hovertemplate": hover,
        },
    ]
    if marked_hz and len(known) > 1 and not locus.is_reference:
        ring = {"color": "@ink", "symbol": "circle-open", "size": 14}
        data.append(
            _line(
                locus.value[np.isin(locus.frequency_hz, marked_hz)],
                mode="markers",
                marker=ring,
                legendgroup=locus.name,
            )
        )
    return data

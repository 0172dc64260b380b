"""Curves on ordinary axes."""

from collections.abc import Sequence

import numpy as np

from frontend.figures.base import Figure, Json, scatter, text
from measurements.formats.units import best_prefix
from measurements.methods.core.result import Plot
from measurements.rf import Array


def xy_figure(plot: Plot, markers_hz: Sequence[float] = (), doubtful_hz: Array | None = None) -> Figure:
    x_label, x_scale, note = plot.x_label, 1.0, plot.note
    if x_label == "Hz":
        highest = max((float(np.nanmax(np.abs(trace.x), initial=0)) for trace in plot.traces), default=0.0)
        x_scale, unit = best_prefix(highest, "Hz")
        x_label = f"Frequency, {unit}"
    layout: Json = {
        "xaxis": {"title": {"text": text(x_label)}, "type": "log" if plot.x_log else "linear"},
        "yaxis": {"title": {"text": text(plot.y_label)}, "type": "log" if plot.y_log else "linear"},
        "showlegend": sum(bool(trace.name) for trace in plot.traces) > 1,
    }
    if plot.y_range:
        layout["yaxis"]["range"] = plot.y_range
    if plot.x_label == "Hz" and plot.point is None:
        line = {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"color": "@muted", "width": 1, "dash": "dot"},
        }
        layout["shapes"] = [line | {"x0": at / x_scale, "x1": at / x_scale} for at in markers_hz]
        if doubtful_hz is not None and len(doubtful_hz):
            wash = {
                "type": "rect",
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "fillcolor": "@series-4/",
                "line": {"width": 0},
            }
            layout["shapes"] += [
                wash | {"x0": low, "x1": high} for low, high in (doubtful_hz[:200] / x_scale).tolist()
            ]
            note += " Shaded frequencies have a warning."
    return Figure(
        plot.title, [part for trace in plot.traces for part in scatter(trace, x_scale)], layout, note
    )

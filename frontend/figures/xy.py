"""Curves on ordinary axes."""

from collections.abc import Sequence

import numpy as np

from frontend.figures.base import Figure, Json, scatter, text
from measurements.formats.units import best_prefix
from measurements.methods.core.result import Plot


def xy_figure(plot: Plot, markers_hz: Sequence[float] = ()) -> Figure:
    x_label, x_scale = plot.x_label, 1.0
    if x_label == "Hz":
        highest = max((float(np.nanmax(np.abs(trace.x), initial=0)) for trace in plot.traces), default=0.0)
        x_scale, unit = best_prefix(highest, "Hz")
        x_label = f"Frequency, {unit}"
    layout: Json = {
        "xaxis": {"title": {"text": text(x_label)}, "type": "log" if plot.x_log else "linear"},
        "yaxis": {"title": {"text": text(plot.y_label)}, "type": "log" if plot.y_log else "linear"},
        "showlegend": sum(bool(trace.name) for trace in plot.traces) > 1,
    }
    if plot.x_label == "Hz" and plot.point is None:
        line = {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"color": "@muted", "width": 1, "dash": "dot"},
        }
        layout["shapes"] = [line | {"x0": at / x_scale, "x1": at / x_scale} for at in markers_hz]
    return Figure(
        plot.title, [part for trace in plot.traces for part in scatter(trace, x_scale)], layout, plot.note
    )

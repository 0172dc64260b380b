"""Error terms, control charts and the chain of traceability."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from django.urls import reverse

from frontend.figures.base import Figure
from frontend.figures.xy import xy_figure
from measurements.calibrations.verification import DAY_S, Series
from measurements.jobs.models import Analysis, DefinitionUsed
from measurements.methods.core.method import Diagram
from measurements.methods.core.result import ComplexQuantity, Plot, Result, Trace
from measurements.rf.coverage import K_COMPLEX, K_REAL
from measurements.rf.sweep import match_frequencies
from measurements.rf.waves import decibels


def term_figures(results: Mapping[str, Result]) -> list[Figure]:
    """Each error term of one calibration, or of two together with their difference."""
    figures = []
    for name, term in next(iter(results.values())).terms.items():
        found = {
            label: (result, result.terms[name]) for label, result in results.items() if name in result.terms
        }
        is_complex = isinstance(term, ComplexQuantity)
        traces = [
            Trace(
                name=label,
                x=result.frequency_hz,
                y=decibels(each.value) if is_complex else each.value,
                colour=i,
            )
            for i, (label, (result, each)) in enumerate(found.items())
        ]
        figures.append(
            xy_figure(
                Plot(
                    title=term.label,
                    x_label="Hz",
                    y_label="Magnitude, dB" if is_complex else term.unit,
                    traces=traces,
                )
            )
        )
        if len(found) == 2:
            figures += _difference(term.label, *found.values())
    return figures


def _difference(label: str, first: tuple[Result, Any], second: tuple[Result, Any]) -> list[Figure]:
    index = match_frequencies(first[0].frequency_hz, second[0].frequency_hz)
    if not (shared := index >= 0).any():
        return []
    one, other, x = first[1], second[1], first[0].frequency_hz[shared]
    if isinstance(one, ComplexQuantity):
        radius = K_COMPLEX * np.sqrt((one.cov[shared] + other.cov[index[shared]])[:, ::2].mean(axis=1))
    else:
        radius = K_REAL * np.hypot(one.u[shared], other.u[index[shared]])
    traces = [
        Trace(name="Difference", x=x, y=np.abs(one.value[shared] - other.value[index[shared]]), colour=2),
        Trace(name="95 % limit, if independent", x=x, y=radius, colour=-1, style="dashed"),
    ]
    return [xy_figure(Plot(title=f"{label}: difference", x_label="Hz", y_label="Magnitude", traces=traces))]


def control_figure(series: Series) -> Figure:
    days, values, chart = (
        np.array([each.timestamp() for each in series.times]) / DAY_S,
        np.array(series.values),
        series.chart,
    )
    ends, traces = days[[0, -1]], [Trace(name="Measured", x=days, y=values, style="line+markers")]

    def level(name: str, centre: float, half: float, **look: Any) -> None:
        traces.append(
            Trace(
                name=name,
                x=[*ends, np.nan, *ends],
                y=[centre + half] * 2 + [np.nan] + [centre - half] * 2,
                **look,
            )
        )

    note = "The baseline is not complete yet."
    if chart:
        level("Control limits", chart.centre, chart.action, colour=-1, style="dashed")
        level("", chart.centre, 0, colour=-1, style="dotted")
        if (broken := np.array(chart.alarms) != "").any():
            traces.append(
                Trace(name="Breaks a run rule", x=days[broken], y=values[broken], colour=1, style="markers")
            )
        if chart.trending:
            traces.append(
                Trace(name="Trend", x=ends, y=chart.intercept + chart.slope * ends, colour=2, style="dashed")
            )
        note = f"The newest point is {series.alarm}." if series.alarm else "In control."
        note += (
            f" The trend reaches the tolerance on {series.crosses_at:%d %b %Y}." if series.crosses_at else ""
        )
    if series.limit is not None:
        level("Tolerance", 0, series.limit, colour=3)
    figure = xy_figure(
        Plot(
            title=series.label,
            x_label="Date",
            y_label="Magnitude" if series.limit is None else "Error",
            traces=traces,
            note=note,
        )
    )
    figure.layout["xaxis"]["type"] = "date"
    for trace in figure.data:
        trace["x"] = [None if day is None else day * DAY_S * 1000 for day in trace["x"]]
    return figure


def chain(analysis: Analysis, definitions: Iterable[DefinitionUsed]) -> Diagram | None:
    """From the certificates of the standards, through their revisions and the calibration, to the result."""
    used = list({each.revision: each for each in definitions}.values())
    if not used:
        return None
    result, middle = f"Result {analysis.job_id}, revision {analysis.revision}", (len(used) - 1) // 2
    blocks, links, arrows = {result: (3, middle)}, {}, []
    if calibration := analysis.calibration:
        blocks[str(calibration)], links[str(calibration)] = (
            (2, middle),
            reverse("calibration", args=[calibration.pk]),
        )
        arrows.append((str(calibration), result))
    for row, each in enumerate(sorted(used, key=lambda each: each.name == "dut")):
        revision, path = each.revision, reverse("revision", args=[each.revision_id])
        blocks[str(revision)], links[str(revision)] = (
            (2 if each.name == "dut" and row != middle else 1, row),
            path,
        )
        arrows.append((str(revision), str(calibration) if calibration and each.name != "dut" else result))
        if revision.certificate_number:
            paper = f"Certificate {revision.certificate_number}"
            blocks.setdefault(paper, (0, row))
            links.setdefault(paper, path)
            arrows.append((paper, str(revision)))
    left = min(column for column, _ in blocks.values())
    return Diagram(
        {label: (column - left, row) for label, (column, row) in blocks.items()}, tuple(arrows), links
    )

"""The page at which a person works a bench."""

from typing import Any

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from frontend.figures.results import draw
from frontend.presenting import show_table
from measurements.bookings.access import held_by, standing
from measurements.formats.tables import Columns
from measurements.formats.units import format_quantity
from measurements.jobs.hand import desk_of, tables_of
from measurements.jobs.models import Job
from measurements.methods import get_method
from measurements.methods.core.result import Table, TableColumn


def desk_page(request: HttpRequest, job: Job) -> HttpResponse:
    desk, last = desk_of(job), job.commands.filter(reply__isnull=False).values_list("reply", flat=True).last()
    settings = last["settings"] if last else desk.settings
    knobs = [
        {
            "knob": knob,
            "low": low,
            "high": high,
            "value": settings[name],
            "text": format_quantity(settings[name], knob.unit),
            "limits": f"{format_quantity(low, knob.unit)} to {format_quantity(high, knob.unit)}",
        }
        for name, (_, knob, (low, high)) in desk.knobs.items()
    ]
    booking = standing().filter(held_by(job.owner), bench=job.bench_id, start__lte=timezone.now()).first()
    context = {"job": job, "knobs": knobs, "item": last["item"] if last else "dut", "booking": booking}
    return render(request, "hand/desk.html", context | recorded(request, job))


def recorded(request: HttpRequest, job: Job) -> dict[str, Any]:
    tables = tables_of(job)
    lacking = [
        "the device" if name == "dut" else f"the {name}"
        for name in desk_of(job).needed()
        if name not in tables
    ]
    return readings_context(request, job, tables) | {"lacking": lacking}


def readings_context(request: HttpRequest, job: Job, tables: dict[str, Columns]) -> dict[str, Any]:
    """Raw readings as plots and tables, with nothing worked out from them."""
    method = get_method(job.method)
    parameters = method.parameters.parse({}, job.parameters)
    figures, shown = [], []
    for index, (name, table) in enumerate(tables.items()):
        order = np.argsort(next(iter(table.values())), kind="stable") if job.kind == "hand" else slice(None)
        plot = method.preview(name, {column: values[order] for column, values in table.items()}, parameters)
        if job.kind == "hand" and len(plot.traces[0].x) < 200:
            plot = plot.model_copy(
                update={"traces": [each.model_copy(update={"style": "line+markers"}) for each in plot.traces]}
            )
        figures.append(draw(plot))
        columns = [
            TableColumn(label=column, unit="Hz" * column.endswith("_hz"), values=values)
            for column, values in table.items()
        ]
        shown.append(
            show_table(Table(title=f"Readings: {name}", columns=columns), f"raw{index}", request.GET)
        )
    return {"figures": figures, "tables": shown}

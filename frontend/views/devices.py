from typing import Any

import numpy as np
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from frontend.figures.smith import Locus, plane_figure
from frontend.figures.xy import xy_figure
from frontend.forms.common import errors_into
from frontend.forms.inventory import DeviceForm, RevisionForm
from frontend.views.common import form_page, only, posted
from measurements.formats.definitions import split_stated
from measurements.formats.units import format_uncertain
from measurements.inventory import operations
from measurements.inventory.models import Device, StandardRevision
from measurements.methods.core.result import Plot, Trace
from measurements.rest import user_of
from measurements.rf.coverage import K_REAL, polar_uncertainty
from measurements.rf.stated import StatedValues


def device_list(request: HttpRequest) -> HttpResponse:
    return render(
        request,
        "inventory/devices.html",
        {"devices": Device.objects.known_to(request.user).prefetch_related("revisions")},
    )


def device_page(request: HttpRequest, slug: str) -> HttpResponse:
    device = get_object_or_404(Device.objects.known_to(request.user), slug=slug)
    revisions = list(device.revisions.select_related("created_by").order_by("-number"))
    stated = (
        definition.values
        if revisions and isinstance(definition := revisions[0].definition(), StatedValues)
        else {}
    )
    context = {
        "stated": [
            (split_stated(name)[0], format_uncertain(value, K_REAL * u, split_stated(name)[1]))
            for name, (value, u) in stated.items()
        ],
        "device": device,
        "revisions": revisions,
        "figures": _figures(revisions[0]) if revisions and not stated else [],
    }
    return render(request, "inventory/device.html", context)


def _figures(revision: StandardRevision) -> list[Any]:
    sweep = revision.values()
    traces: list[Trace] = []
    for i, j in np.ndindex(sweep.ports, sweep.ports):
        value, band = (
            sweep.s[:, i, j],
            K_REAL * polar_uncertainty(sweep.s[:, i, j], sweep.covariance[:, i, j])[0],
        )
        traces.append(
            Trace(
                name=f"S{i + 1}{j + 1}", x=sweep.frequency_hz, y=np.abs(value), band=band, colour=len(traces)
            )
        )
    locus = Locus(
        str(revision), sweep.frequency_hz, sweep.s[:, 0, 0], sweep.covariance[:, 0, 0], z0_ohm=sweep.z0_ohm[0]
    )
    return [
        xy_figure(
            Plot(
                title="Magnitude",
                x_label="Hz",
                y_label="Magnitude",
                traces=traces,
                note="The band is U at k = 2.",
            )
        ),
        plane_figure(Plot(title="Smith chart", kind="smith"), [locus], sweep.z0_ohm[0]),
    ]


@only("is_administrator")
def edit_device(request: HttpRequest, slug: str | None = None) -> HttpResponse:
    device = get_object_or_404(Device, slug=slug) if slug else Device()
    title = f"Edit {device}" if slug else "Add a device"
    form = DeviceForm(posted(request), instance=device)
    if form.is_valid():
        messages.success(request, f"“{form.save()}” is saved.")
        return redirect("device", device.slug)
    return form_page(request, form, title, delete=reverse("delete-device", args=[slug]) if slug else None)


@require_POST
@only("is_administrator")
def delete_device(request: HttpRequest, slug: str) -> HttpResponse:
    operations.delete(get_object_or_404(Device, slug=slug))
    messages.success(request, "The device is deleted.")
    return redirect("devices")


@only("keeps_standards")
def add_revision(request: HttpRequest, slug: str) -> HttpResponse:
    device = get_object_or_404(Device, slug=slug)
    form = RevisionForm(posted(request), request.FILES or None)
    if form.is_valid():
        with errors_into(form):
            revision = operations.add_revision(user_of(request), device, **form.cleaned_data)
            messages.success(request, " ".join([f"Revision {revision.number} is stored.", *form.remarks]))
            return redirect("device", slug)
    return form_page(
        request,
        form,
        f"New values for {device}",
        lead="Values are never changed. These become a new revision.",
    )

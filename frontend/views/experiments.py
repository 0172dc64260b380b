"""Accuracy studies and comparisons of methods."""

from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django_htmx.http import HttpResponseClientRefresh

from frontend.figures.smith import Locus, plane_figure
from frontend.forms.common import QuantityField, errors_into
from frontend.forms.jobs import ParameterForm
from frontend.presenting import show_table
from frontend.views.common import bench_or_404, form_page, method_or_404, posted
from measurements.inventory.models import Device
from measurements.jobs.comparisons import Findings, compare_methods, visible_comparisons
from measurements.jobs.studies import study_on, submit_study
from measurements.methods.core.parameters import ALL_STAGES
from measurements.methods.core.result import Plot
from measurements.rest import user_of
from measurements.studies import StudyParameters


class CompareForm(forms.Form):
    device = forms.ChoiceField(
        choices=lambda: (
            Device.objects.filter(concealed=False).exclude(benches=None).values_list("slug", "name")
        )
    )
    frequency_hz = QuantityField("Hz", label="Frequency", initial=1.5e9)


def new_study(request: HttpRequest, slug: str, method: str) -> HttpResponse:
    bench, chosen = bench_or_404(slug), method_or_404(method)
    form = ParameterForm(posted(request))
    form.add_parameters(
        StudyParameters, study_on(bench, chosen).suggest(), ALL_STAGES, {"frequency_hz": bench.band_hz}
    )
    if form.is_valid():
        with errors_into(form):
            label = form.cleaned_data["label"]
            return redirect(
                "job",
                submit_study(
                    user_of(request), method=method, bench=slug, parameters=form.parameters(), label=label
                ).pk,
            )
    lead = f"Measures a known reflection many times on a copy of “{bench}”, and plots bias and mean squared error."
    return form_page(request, form, f"Accuracy study: {chosen.title}", lead=lead, action="Run the study")


def new_comparison(request: HttpRequest) -> HttpResponse:
    form = CompareForm(posted(request), initial={"device": request.GET.get("device", "vswr-2-0")})
    if form.is_valid():
        with errors_into(form):
            return redirect("comparison", compare_methods(user_of(request), **form.cleaned_data).pk)
    earlier = visible_comparisons(user_of(request)).order_by("-id")[:10]
    lead = "Measures one device on every bench that can take it, and shows how well they agree."
    return form_page(
        request,
        form,
        "Compare methods",
        "jobs/compare_form.html",
        lead=lead,
        action="Compare",
        earlier=earlier,
    )


def comparison_page(request: HttpRequest, pk: int) -> HttpResponse:
    comparison = get_object_or_404(visible_comparisons(user_of(request)), pk=pk)
    jobs = list(comparison.jobs.select_related("bench").order_by("id"))
    context: dict[str, Any] = {
        "comparison": comparison,
        "jobs": jobs,
        "running": any(job.active for job in jobs),
    }
    if request.headers.get("HX-Request"):
        return (
            render(request, "jobs/comparison_jobs.html", context)
            if context["running"]
            else HttpResponseClientRefresh()
        )
    if not context["running"] and (found := Findings.of(comparison)).jobs:
        at, z0_ohm = (
            np.array([comparison.frequency_hz]),
            found.z0_ohm if comparison.device.ports == 1 else None,
        )
        loci = [
            Locus(name, at, found.value[[i]], found.cov[[i]], i, z0_ohm=z0_ohm)
            for i, name in enumerate(found.names)
        ]
        if found.reference is not None:
            loci.append(
                Locus.of("Reference", found.reference, at, slice(1), is_reference=True, z0_ohm=z0_ohm)
            )
        plots = [Plot(title="Smith chart", kind="smith")] * (z0_ohm is not None) + [
            Plot(title="Close up", kind="plane")
        ]
        context["figures"] = [plane_figure(plot, loci, found.z0_ohm) for plot in plots]
        context["tables"] = [
            show_table(table, f"table{i}", request.GET) for i, table in enumerate(found.tables())
        ]
    return render(request, "jobs/comparison.html", context)

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from frontend.figures.base import COLOURS
from frontend.figures.results import overlay_figures
from frontend.forms.common import DateInput
from frontend.views.common import PAGE, page_of, whole_number
from measurements.errors import LabError
from measurements.inventory.finding import listed_benches
from measurements.jobs.access import is_withheld, visible_jobs
from measurements.jobs.evidence import latest_analysis
from measurements.jobs.filters import JobFilter
from measurements.jobs.listing import newest, newest_own
from measurements.jobs.models import Kind
from measurements.rest import user_of


def job_list(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    chosen = JobFilter(request.GET, visible_jobs(user).exclude(kind=Kind.REANALYSIS))
    fields: dict[str, Any] = chosen.form.fields
    fields["bench"].widget = forms.Select(
        choices=[("", "Any"), *((bench.slug, bench.name) for bench in listed_benches())]
    )
    fields["since"].widget = DateInput()
    names = ["state", "method", "bench", "since", *([] if user.is_student else ["owner"])]
    before = whole_number(request.GET.get("before", ""))
    if user.only_studies and not request.GET:
        rows = newest_own(user, PAGE + 1)
    else:
        rows = newest(chosen.qs, user, PAGE + 1, before, own=user.is_student)
    return render(
        request, "jobs/list.html", {"filters": [chosen.form[name] for name in names], **page_of(rows)}
    )


def overlay(request: HttpRequest) -> HttpResponse:
    numbers = [whole_number(text) for text in request.GET.getlist("job")]
    if len(numbers) > COLOURS:
        raise LabError(f"At most {COLOURS} results can be told apart on one chart. Go back and tick fewer.")
    jobs = visible_jobs(user_of(request)).filter(pk__in=numbers).order_by("id")
    shown = [
        (job, analysis)
        for job in jobs
        if not is_withheld(user_of(request), job) and (analysis := latest_analysis(job))
    ]
    results = {f"{job.pk}: {job.title}": analysis.result() for job, analysis in shown}
    return render(request, "jobs/overlay.html", {"shown": shown, "figures": overlay_figures(results)})

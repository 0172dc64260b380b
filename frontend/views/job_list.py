from typing import Any

from django import forms
from django.db.models import Case, OuterRef, QuerySet, Subquery, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from frontend.figures.base import COLOURS
from frontend.figures.results import overlay_figures
from frontend.forms.common import DateInput
from frontend.views.common import newest_page, whole_number
from labsite.accounts.models import User
from measurements.errors import LabError
from measurements.inventory.models import Bench
from measurements.jobs.access import is_withheld, visible_jobs
from measurements.jobs.evidence import latest_analysis
from measurements.jobs.filters import JobFilter
from measurements.jobs.models import Analysis, Job, Kind
from measurements.rest import user_of


def with_summaries(jobs: QuerySet[Job], user: User) -> QuerySet[Job]:
    newest = Analysis.objects.filter(job=OuterRef("pk")).order_by("-revision").values("summary")[:1]
    return jobs.defer("preview", "parameters").annotate(
        summary=Case(When(withheld=True, owner=user, then=None), default=Subquery(newest))
    )


def job_list(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    chosen = JobFilter(request.GET, visible_jobs(user).exclude(kind=Kind.REANALYSIS))
    fields: dict[str, Any] = chosen.form.fields
    fields["bench"].widget = forms.Select(
        choices=[("", "Any"), *Bench.objects.filter(copy_of=None).values_list("slug", "name")]
    )
    fields["since"].widget = DateInput()
    names = ["state", "method", "bench", "since", *([] if user.is_student else ["owner"])]
    context = {
        "filters": [chosen.form[name] for name in names],
        **newest_page(request, with_summaries(chosen.qs, user)),
    }
    return render(request, "jobs/list.html", context)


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

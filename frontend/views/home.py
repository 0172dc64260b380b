from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from frontend.views.job_list import with_summaries
from labsite.accounts.models import User
from measurements.calibrations.models import Calibration
from measurements.inventory.models import Bench, Device
from measurements.jobs.access import visible_jobs
from measurements.jobs.models import ACTIVE, Kind
from measurements.rest import user_of


def home(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    jobs = with_summaries(visible_jobs(user).exclude(kind=Kind.REANALYSIS))
    context: dict[str, Any] = {
        "own_jobs": jobs.filter(owner=user)[:6],
        "benches": Bench.objects.filter(in_service=True)[:6],
    }
    if not user.is_student:
        context["other_jobs"] = jobs.exclude(owner=user)[:8]
    if user.keeps_standards:
        valid = Calibration.objects.filter(expires_at__gt=timezone.now())
        context["calibrations"] = valid.defer("content").select_related("bench")[:6]
    if user.is_administrator:
        context["counts"] = {
            "benches": Bench.objects.count(),
            "devices": Device.objects.count(),
            "people": User.objects.count(),
            "active": visible_jobs(user).filter(state__in=ACTIVE).count(),
        }
    return render(request, "home.html", context)

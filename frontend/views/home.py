from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from frontend.views.common import whole_number
from frontend.views.courses import assignment_rows
from labsite.accounts.models import User
from measurements.bookings.access import held_by, standing
from measurements.calibrations.dashboard import dashboard
from measurements.courses.access import visible_assignments
from measurements.inventory.models import Bench, Device
from measurements.jobs.access import visible_jobs
from measurements.jobs.listing import newest
from measurements.jobs.models import ACTIVE, Kind
from measurements.jobs.operator_steps import steps_for
from measurements.jobs.presence import statuses
from measurements.rest import user_of


def home(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    if request.method == "POST":
        user.notices.filter(pk__lte=whole_number(request.POST.get("read", ""))).update(read=True)
        return redirect("home")
    jobs = visible_jobs(user).exclude(kind=Kind.REANALYSIS)
    current = visible_assignments(user).filter(
        course__memberships__user=user, due_at__gt=timezone.now() - timedelta(days=30)
    )
    benches = list(Bench.objects.filter(in_service=True, copy_of=None)[:4])
    context: dict[str, Any] = {
        "own_jobs": newest(jobs.filter(owner=user), user, 6, own=user.is_student),
        "benches": list(zip(benches, statuses(benches).values(), strict=True)),
        "steps": steps_for(user).select_related(None),  # nearly always none, so the wide join would be wasted
        "notices": user.notices.filter(read=False)[:10],
        "rows": assignment_rows(user, current),
        "bookings": standing().filter(held_by(user)).prefetch_related("bench", "course")[:5],
    }
    if not user.is_student:
        context["other_jobs"] = newest(jobs.exclude(owner=user), user, 8)
    if user.keeps_standards:
        context["urgent"] = [each for each in dashboard() if each.state not in ("good", "unchecked")][:10]
    if user.is_administrator:
        context["counts"] = {
            "benches": Bench.objects.filter(copy_of=None).count(),
            "devices": Device.objects.known_to(user).count(),
            "people": User.objects.count(),
            "active": visible_jobs(user).filter(state__in=ACTIVE).count(),
        }
    return render(request, "home.html", context)

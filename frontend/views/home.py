from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from frontend.views.common import whole_number
from frontend.views.courses import assignment_rows, listed
from labsite.accounts.models import Notice, User
from labsite.database.prepared import prepared, stand_in
from measurements.bookings.access import held_by, standing
from measurements.bookings.models import Booking
from measurements.calibrations.dashboard import dashboard
from measurements.courses.access import visible_assignments
from measurements.courses.models import Assignment
from measurements.inventory.finding import listed_benches
from measurements.inventory.models import Bench, Device
from measurements.jobs.access import visible_jobs
from measurements.jobs.listing import newest, newest_own
from measurements.jobs.models import ACTIVE, Kind, OperatorStep
from measurements.jobs.operator_steps import steps_for
from measurements.jobs.presence import statuses
from measurements.rest import user_of


@prepared
def _steps(user: Any, *, role: str) -> QuerySet[OperatorStep]:
    # There are nearly always none, so the wide join would be wasted.
    return steps_for(stand_in(User, user, role=role)).select_related(None)


@prepared
def _notices(user: Any) -> QuerySet[Notice]:
    return Notice.objects.filter(user=user, read=False)[:10]


@prepared
def _assignments(user: Any, due_after: Any, *, role: str) -> QuerySet[Assignment]:
    visible = visible_assignments(stand_in(User, user, role=role)).select_related(None)
    return listed(visible.filter(course__memberships__user=user, due_at__gt=due_after))


@prepared
def _bookings(user: Any, now: Any, *, role: str) -> QuerySet[Booking]:
    return (
        standing(now).filter(held_by(stand_in(User, user, role=role))).select_related("bench", "course")[:5]
    )


def home(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    if request.method == "POST":
        user.notices.filter(pk__lte=whole_number(request.POST.get("read", ""))).update(read=True)
        return redirect("home")
    now = timezone.now()
    benches = [bench for bench in listed_benches() if bench.in_service][:4]
    context: dict[str, Any] = {
        "own_jobs": newest_own(user, 6),
        "benches": list(zip(benches, statuses(benches).values(), strict=True)),
        "steps": _steps(user.pk, role=user.role),
        "notices": _notices(user.pk),
        "rows": assignment_rows(user, _assignments(user.pk, now - timedelta(days=30), role=user.role)),
        "bookings": _bookings(user.pk, now, role=user.role),
    }
    if not user.is_student:
        context["other_jobs"] = newest(
            visible_jobs(user).exclude(kind=Kind.REANALYSIS).exclude(owner=user), user, 8
        )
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

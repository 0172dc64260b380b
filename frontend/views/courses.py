"""Courses and their rosters."""

import base64
from collections.abc import Collection
from typing import Any

from django.contrib import messages
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from frontend.forms.common import errors_into
from frontend.forms.courses import CourseForm, JoinForm, MemberForm
from frontend.views.common import form_page, posted, refusals_as_messages
from labsite.accounts.models import User
from measurements.courses import access, roster
from measurements.courses.models import Assignment, Course, Place, Stage
from measurements.courses.submissions import as_seen_by
from measurements.errors import LabError, NotAllowed
from measurements.formats.text import Upload
from measurements.jobs.uploads import upload_of
from measurements.rest import user_of

MOST_ROSTER_BYTES = 2**20


def course_or_404(request: HttpRequest, pk: int) -> Course:
    return get_object_or_404(access.visible_courses(user_of(request)), pk=pk)


def listed(assignments: QuerySet[Assignment]) -> QuerySet[Assignment]:
    waiting = Count("submissions", filter=Q(submissions__stage=Stage.SUBMITTED))
    return assignments.annotate(waiting=waiting).order_by("due_at")[:50]


def assignment_rows(user: User, assignments: Collection[Any]) -> list[dict[str, Any]]:
    """Each `listed` assignment with the user's own due date and stage, or for staff how much waits for review."""
    if not assignments:
        return []
    staffed = set() if user.only_studies else set(access.staffed_by(user).values_list("pk", flat=True))
    extended = dict(Place.objects.filter(user=user).values_list("assignment", "due_at"))
    own = {
        each.assignment_id: each for each in user.submissions.select_related("assignment").order_by("attempt")
    }
    return [
        {
            "assignment": each,
            "due_at": extended.get(each.pk) or each.due_at,
            "waiting": each.waiting if each.course_id in staffed else None,
            "seen": as_seen_by(user, own[each.pk]) if each.pk in own else None,
        }
        for each in assignments
    ]


def course_list(request: HttpRequest) -> HttpResponse:
    form = JoinForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            return redirect("course", roster.join(user_of(request), **form.cleaned_data).pk)
    return form_page(
        request, form, "Courses", "courses/list.html", courses=access.visible_courses(user_of(request))
    )


def course_page(request: HttpRequest, pk: int) -> HttpResponse:
    user, course = user_of(request), course_or_404(request, pk)
    rights = {"is_staff": access.is_staff(user, pk), "is_instructor": access.is_instructor(user, pk)}
    rows = assignment_rows(user, listed(access.visible_assignments(user).filter(course=course)))
    return render(request, "courses/course.html", {"course": course, "rows": rows, **rights})


def edit_course(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    user, course = user_of(request), course_or_404(request, pk) if pk else Course()
    if not (access.is_instructor(user, pk) if pk else user.teaches):
        raise NotAllowed("This page is for instructors.")
    form = CourseForm(posted(request), instance=course)
    if not pk:
        del form.fields["renew_code"]
    if form.is_valid():
        return redirect("course", roster.save_course(user, course, **form.cleaned_data).pk)
    return form_page(request, form, "Edit the course" if pk else "Start a course")


def roster_page(request: HttpRequest, pk: int) -> HttpResponse:
    user, course = user_of(request), course_or_404(request, pk)
    if "remove" in request.POST:
        with refusals_as_messages(request):
            roster.set_member(user, course, username=request.POST["remove"].replace("\0", ""), role=None)
        return redirect("roster", pk)
    form = MemberForm(posted(request))
    if form.is_valid():
        with errors_into(form):
            roster.set_member(user, course, **form.cleaned_data)
            return redirect("roster", pk)
    context = {
        "course": course,
        "members": roster.members_of(user, course),
        "is_instructor": access.is_instructor(user, pk),
    }
    return form_page(request, form, f"Roster of {course}", "courses/roster.html", **context)


@require_POST
def import_roster(request: HttpRequest, pk: int) -> HttpResponse:
    """Previews a file. The page carries the file itself, so confirming imports exactly what was shown."""
    user, course = user_of(request), course_or_404(request, pk)
    access.require_instructor(user, pk)
    with refusals_as_messages(request):
        if "confirmed" in request.POST:
            try:
                content = base64.b64decode(request.POST["confirmed"])
            except ValueError:
                raise LabError("The page was damaged. Choose the file again.") from None
            messages.success(
                request,
                f"{len(roster.import_roster(user, course, Upload('The roster', content)))} people are imported.",
            )
        elif not (file := request.FILES.get("file")) or (file.size or 0) > MOST_ROSTER_BYTES:
            raise LabError("Choose a CSV or xlsx file of up to 1 MiB.")
        else:
            rows = roster.read_roster(user, course, upload := upload_of(file))
            context = {
                "rows": rows,
                "problems": sum(bool(row.problem) for row in rows),
                "content": base64.b64encode(upload.content).decode(),
            }
            return render(request, "courses/preview.html", {"course": course, **context})
    return redirect("roster", pk)

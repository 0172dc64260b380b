"""How a whole class stands, in a fixed number of queries."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Count, Max, Q
from django.utils import timezone

from labsite.accounts.models import User
from measurements.bookings.models import Booking, Status
from measurements.courses.access import require_staff
from measurements.courses.assignments import students_of
from measurements.courses.models import Assignment, Course, Part, Stage, Submission
from measurements.jobs.models import Job, Kind

Sheet = list[list[object]]


@dataclass(frozen=True)
class Standing:
    student: User
    runs: int
    due_at: datetime
    submission: Submission | None  # the newest that was handed in

    @property
    def status(self) -> str:
        return self.submission.stage if self.submission else "measuring" if self.runs else "not started"

    @property
    def late(self) -> bool:
        return bool(
            self.submission and self.submission.handed_in_at and self.submission.handed_in_at > self.due_at
        )

    @property
    def mark(self) -> float | None:
        return self.submission.mark if self.submission else None


def standings(user: User, assignment: Assignment) -> list[Standing]:
    require_staff(user, assignment.course_id)
    handed_in = {
        each.user_id: each
        for each in assignment.submissions.exclude(handed_in_at=None).defer("text").order_by("attempt")
    }
    runs = dict(
        assignment.jobs.exclude(kind=Kind.REANALYSIS).order_by().values_list("owner").annotate(Count("pk"))
    )
    extended = dict(assignment.places.values_list("user", "due_at"))
    return [
        Standing(
            student,
            runs.get(student.pk, 0),
            extended.get(student.pk) or assignment.due_at,
            handed_in.get(student.pk),
        )
        for student in students_of(assignment).order_by("name", "username")
    ]


def review_queue(user: User, assignment: Assignment) -> list[Submission]:
    """Each student's newest work, in the order in which it was handed in."""
    return sorted(
        (each.submission for each in standings(user, assignment) if each.submission),
        key=lambda each: each.handed_in_at or timezone.now(),
    )


def _students(user: User, course: Course) -> list[User]:
    require_staff(user, course.pk)
    return [each.user for each in course.memberships.filter(role=Part.STUDENT).select_related("user")]


def marks_sheet(user: User, course: Course) -> Sheet:
    students, assignments = _students(user, course), list(course.assignments.all())
    found = [{each.student.pk: each for each in standings(user, assignment)} for assignment in assignments]
    headings = [
        text for each in assignments for text in (f"{each} (of {each.most_points:g})", f"{each}: status")
    ]
    sheet: Sheet = [["email", "name", "username", *headings, "total"]]
    for student in students:
        own = [by_student[student.pk] for by_student in found]
        cells = [cell for each in own for cell in (each.mark, each.status + ", late" * each.late)]
        sheet.append(
            [student.email, student.name, student.username, *cells, sum(each.mark or 0 for each in own)]
        )
    return sheet


def activity_sheet(user: User, course: Course) -> Sheet:
    students = _students(user, course)
    jobs = (
        Job.objects.filter(assignment__course=course).exclude(kind=Kind.REANALYSIS).order_by().values("owner")
    )
    runs = {
        each["owner"]: each
        for each in jobs.annotate(
            all=Count("pk"), by_hand=Count("pk", filter=Q(kind=Kind.HAND)), last=Max("created_at")
        )
    }
    bookings = (
        Booking.objects.filter(owner__in=students, bench__in=course.assignments.values("bench"))
        .order_by()
        .values("owner")
    )
    counts = {
        status: Count("pk", filter=Q(status=status))
        for status in (Status.BOOKED.value, Status.RELEASED.value)
    }
    booked: dict[int, Any] = {each["owner"]: each for each in bookings.annotate(**counts)}
    handed_in = dict(
        Submission.objects.filter(assignment__course=course)
        .exclude(stage=Stage.DRAFT)
        .order_by()
        .values_list("user")
        .annotate(Count("pk"))
    )
    sheet: Sheet = [
        ["email", "name", "username", "runs", "by hand", "last run", "bookings", "no-shows", "handed in"]
    ]
    for student in students:
        ran, held = runs.get(student.pk), booked.get(student.pk)
        measured = (
            [ran["all"], ran["by_hand"], ran["last"].isoformat(timespec="seconds")] if ran else [0, 0, None]
        )
        attended = [held["booked"], held["released"]] if held else [0, 0]
        sheet.append(
            [
                student.email,
                student.name,
                student.username,
                *measured,
                *attended,
                handed_in.get(student.pk, 0),
            ]
        )
    return sheet

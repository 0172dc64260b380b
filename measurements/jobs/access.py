"""Who may see and change which job."""

from typing import Any

from django.db.models import Q, QuerySet

from labsite.accounts.models import User
from labsite.database.prepared import prepared_first
from measurements.courses.access import staffed_by
from measurements.courses.models import Assignment, Membership, Part
from measurements.errors import NotAllowed
from measurements.jobs.models import Job, Kind

WITHHELD = "This assignment hides the result until its marks are released. Work it out from your readings."


def shown_jobs() -> QuerySet[Job]:
    return Job.objects.exclude(kind=Kind.CONNECTION_TEST)


def visible_jobs(user: User) -> QuerySet[Job]:
    """Staff see the runs for their courses' assignments; instructors also their students' other jobs."""
    jobs = shown_jobs().select_related("owner", "bench", "device")
    if user.keeps_standards:
        return jobs
    if user.only_studies:
        return jobs.filter(owner=user)
    # As lists of ids: PostgreSQL can join such conditions by their indexes, and subqueries it cannot.
    assignments = Assignment.objects.filter(course__in=staffed_by(user))
    seen = Q(owner=user) | Q(assignment__in=list(assignments.values_list("pk", flat=True)))
    if user.teaches:
        students = Membership.objects.filter(course__in=staffed_by(user), role=Part.STUDENT)
        seen |= Q(assignment=None, owner__in=list(students.values_list("user", flat=True)))
    return jobs.filter(seen)


@prepared_first
def _own(pk: Any, owner: Any, *, related: bool) -> QuerySet[Job]:
    jobs = shown_jobs().filter(pk=pk, owner=owner)
    return jobs.select_related("bench", "device") if related else jobs


def find_job(user: User, pk: int, related: bool = True) -> Job | None:
    """One of the visible jobs. It is nearly always the user's own, which is the quickest to find."""
    if not 0 < pk < 2**63:
        return None
    if job := _own(pk, user.pk, related=related):
        job.owner = user
        return job
    return visible_jobs(user).filter(pk=pk).first()


def is_withheld(user: User, job: Job) -> bool:
    return job.withheld and job.run.owner_id == user.pk


def may_control(user: User, job: Job) -> bool:
    """Cancelling and analysing again are for the owner, and for those who run the lab."""
    return job.owner_id == user.pk or user.keeps_standards


def require_control(user: User, job: Job) -> None:
    if not may_control(user, job):
        raise NotAllowed("Only the job's owner, a metrologist or an administrator may do this.")

"""The newest jobs of a selection, at a cost that does not grow with the jobs outside it."""

from typing import Any

from django.db.models import Case, F, OuterRef, QuerySet, Subquery, When

from labsite.accounts.models import User
from labsite.database.prepared import prepared, stand_in
from measurements.jobs.access import shown_jobs
from measurements.jobs.models import Analysis, Job, Kind

WINDOW = 2000
SHOWN = (
    "kind",
    "method",
    "label",
    "state",
    "error",
    "simulated",
    "created_at",
    "device__name",
    "device__concealed",
)


def with_summaries(jobs: QuerySet[Job], user: User) -> QuerySet[Job]:
    newest = Analysis.objects.filter(job=OuterRef("pk")).order_by("-revision").values("summary")[:1]
    return jobs.annotate(
        summary=Case(When(withheld=True, owner=user.pk, then=None), default=Subquery(newest))
    )


def newest(jobs: QuerySet[Job], user: User, count: int, before: int = 0, own: bool = False) -> list[Job]:
    """Rows for a list. `own` says that the selection is one person's, and so is small.

    Left to itself PostgreSQL walks the whole table backwards in the hope of early matches. So it may do that
    only within a window. Beyond it, the order is hidden from the index of ids, and the filter's index is used.
    """
    ids = (jobs.filter(pk__lt=before) if before else jobs).values_list("pk", flat=True)
    found: list[int] = []
    if not own:
        top = before or Job.objects.values_list("pk", flat=True).first() or 0
        found = list(ids.filter(pk__gt=top - WINDOW).order_by("-id")[:count])
    return list(_rows(found if len(found) == count else _by_filter(ids, count), user))


def newest_own(user: User, count: int) -> list[Job]:
    """The runs that a user made, for the lists that are opened most."""
    return _own(user.pk, count=count)


@prepared
def _own(owner: Any, *, count: int) -> QuerySet[Job]:
    runs = shown_jobs().filter(owner=owner).exclude(kind=Kind.REANALYSIS)
    return _rows(_by_filter(runs.values_list("pk", flat=True), count), stand_in(User, owner))


def _by_filter(ids: Any, count: int) -> Any:
    return ids.order_by((F("id") + 0).desc())[:count]


def _rows(ids: Any, user: User) -> QuerySet[Job]:
    rows = Job.objects.filter(pk__in=ids).select_related("device", "owner")
    return with_summaries(rows.only(*SHOWN, "owner__name", "owner__username"), user)

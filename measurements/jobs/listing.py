"""The newest jobs of a selection, at a cost that does not grow with the jobs outside it."""

from django.db.models import Case, F, OuterRef, QuerySet, Subquery, When

from labsite.accounts.models import User
from measurements.jobs.models import Analysis, Job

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
    return jobs.annotate(summary=Case(When(withheld=True, owner=user, then=None), default=Subquery(newest)))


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
    chosen = found if len(found) == count else ids.order_by((F("id") + 0).desc())[:count]
    rows = Job.objects.filter(pk__in=chosen).select_related("device", "owner")
    return list(with_summaries(rows.only(*SHOWN, "owner__name", "owner__username"), user))

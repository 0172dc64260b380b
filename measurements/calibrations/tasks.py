"""Scheduled verifications, and notices of what falls due."""

from datetime import timedelta

from celery import shared_task
from django.db import transaction

from labsite.accounts.notices import notify
from measurements import clock
from measurements.calibrations.dashboard import dashboard
from measurements.calibrations.models import Check
from measurements.calibrations.verification import verify
from measurements.errors import LabError
from measurements.inventory.operations import keepers
from measurements.jobs.models import ACTIVE


@shared_task(name="calibrations.sweep")
@transaction.atomic
def sweep() -> None:
    for check in Check.objects.filter(active=True, next_at__lte=clock.now()).select_for_update(
        no_key=True, skip_locked=True
    ):
        if check.jobs.filter(state__in=ACTIVE).exists():
            continue
        try:
            verify(check.owner, check)
        except LabError as error:
            _tell_once(
                f"The verification of {check} cannot run", str(error), f"/metrology/checks/{check.pk}/"
            )
        else:
            check.next_at = clock.now() + timedelta(days=check.every_days or 1)
            check.save(update_fields=["next_at"])
    for each in dashboard():
        if each.state in ("due", "overdue"):
            _tell_once(f"“{each.name}” is {each.state}", each.reason, each.path)


def _tell_once(subject: str, text: str, path: str) -> None:
    """At most once a month."""
    told = keepers().filter(
        notices__subject=subject[:200], notices__created_at__gt=clock.now() - timedelta(days=30)
    )
    notify(keepers().exclude(pk__in=told.values("pk")), subject, text, path)

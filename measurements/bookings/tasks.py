"""Reminders, and the release of bookings to which nobody came."""

from datetime import timedelta

from celery import shared_task
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from labsite.accounts.notices import notice_time, notify
from measurements.bookings.access import standing
from measurements.bookings.models import Purpose, Status, Wish
from measurements.bookings.operations import tell_the_waiting

REMINDER = timedelta(hours=1)


@shared_task(name="bookings.sweep")
@transaction.atomic
def sweep() -> None:
    now = timezone.now()
    near = standing().filter(
        purpose=Purpose.PERSONAL, arrived=False, start__lte=now + REMINDER, bench__rules__isnull=False
    )
    for booking in near.select_related("bench__rules", "owner").select_for_update(
        of=["self"], skip_locked=True
    ):
        owner, bench, path = booking.owner, booking.bench, reverse("booking", args=[booking.pk])
        grace = bench.rules.grace_minutes
        if now > max(booking.start, booking.changed_at) + timedelta(minutes=grace):
            booking.status, booking.sequence = Status.RELEASED, booking.sequence + 1
            booking.save()
            notify(
                [owner],
                f"Your booking of “{bench}” was released",
                f"It was not used within {grace} minutes.",
                path,
            )
            tell_the_waiting(bench, booking.start, booking.end)
        elif not booking.reminded and booking.start > now:
            booking.reminded = True
            booking.save()
            text = f"Use it within {grace} minutes of the start, or it is released."
            notify([owner], f"“{bench}” is yours from {notice_time(owner, booking.start)}", text, path)
    Wish.objects.filter(end__lt=now).delete()

"""A user's bookings as an iCalendar feed, at an address that only they know."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.urls import reverse
from django.utils import timezone

from labsite.accounts.models import User
from measurements.bookings.access import held_by
from measurements.bookings.models import Booking, Status


def feed_path(user: User, renew: bool = False) -> str:
    """Renewing it ends the old address."""
    if renew or not user.calendar_key:
        user.calendar_key = secrets.token_hex(20)
        user.save(update_fields=["calendar_key"])
    return reverse("calendar-feed", args=[user.calendar_key])


def feed(user: User) -> bytes:
    import icalendar  # slow to load

    calendar = icalendar.Calendar()
    for name, value in (
        ("prodid", "-//SmithLab//Bookings//EN"),
        ("version", "2.0"),
        ("x-wr-calname", settings.LAB_NAME),
    ):
        calendar.add(name, value)
    recent = Booking.objects.filter(held_by(user), end__gt=timezone.now() - timedelta(days=60))
    for booking in recent.select_related("bench", "course"):
        event = icalendar.Event()
        for name, content in {
            "uid": f"booking-{booking.pk}-{booking.bench.slug}@smithlab",
            "dtstamp": booking.changed_at,
            "dtstart": booking.start,
            "dtend": booking.end,
            "sequence": booking.sequence,
            "summary": ": ".join(filter(None, [str(booking.course or ""), booking.bench.name])),
            "description": " ".join(booking.note.split()),
            "status": "CONFIRMED" if booking.status == Status.BOOKED else "CANCELLED",
        }.items():
            event.add(name, content)
        calendar.add_component(event)
    return bytes(calendar.to_ical())

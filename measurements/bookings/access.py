"""Whose a bench is, at any moment. The queue, the hand controls and the pages all ask here."""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL
from django.utils import timezone

from labsite.accounts.models import User
from labsite.accounts.notices import local_time
from labsite.database.prepared import prepared_first
from measurements.bookings.models import Booking, Purpose, Rules, Status
from measurements.courses.models import Membership
from measurements.errors import NotAllowed
from measurements.inventory.models import Bench

# Lets the queue learn in the query that locks a bench whether there is any calendar to consult.
HAS_CALENDAR = RawSQL(
    "EXISTS (SELECT FROM bookings_booking WHERE bench_id = inventory_bench.id AND status = 'booked' "
    'AND "end" > now()) '
    "OR EXISTS (SELECT FROM bookings_rules WHERE bench_id = inventory_bench.id AND needs_booking)",
    [],
)


def standing(now: Any = None) -> QuerySet[Booking]:
    """Bookings that hold and have not ended."""
    return Booking.objects.filter(status=Status.BOOKED, end__gt=now or timezone.now())


def held_by(user: User) -> Q:
    """A booking is its maker's. A class's is also its members', and maintenance is that of all who run the lab."""
    held = Q(owner=user.pk) | Q(course__in=Membership.objects.filter(user=user.pk).values("course"))
    return held | Q(purpose=Purpose.MAINTENANCE) if user.keeps_standards else held


def must_book(user: User, bench: Bench) -> bool:
    """Whether a job of this user's could never start, as their bookings stand."""
    return (
        user.is_student
        and has_calendar(bench)
        and needs_booking(bench)
        and not standing().filter(held_by(user), bench=bench).exists()
    )


def require_way_in(user: User, bench: Bench) -> None:
    if must_book(user, bench):
        raise NotAllowed(f"“{bench}” has no open queue. Book it first.")


def has_calendar(bench: Bench) -> bool:
    """False if the bench was read with HAS_CALENDAR, and nothing restricts it."""
    return bool(getattr(bench, "has_calendar", True))


@prepared_first
def _rules(bench: Any) -> QuerySet[Rules]:
    return Rules.objects.filter(bench=bench)


def rules_if_any(bench: Bench) -> Rules | None:
    return _rules(bench.pk)


def needs_booking(bench: Bench) -> bool:
    return bool((rules := rules_if_any(bench)) and rules.needs_booking)


class Schedule:
    """A bench's bookings from now on, as far as a job could reach."""

    def __init__(self, bench: Bench) -> None:
        self.now, self.needs_booking = timezone.now(), needs_booking(bench)
        self._ahead = standing().filter(
            bench=bench, start__lt=self.now + timedelta(days=1, seconds=bench.time_limit_s)
        )
        self.bookings = list(self._ahead)
        self.current = next((each for each in self.bookings if each.start <= self.now), None)
        self._held: dict[int, set[int]] = {}

    def holds(self, user: User, booking: Booking | None) -> bool:
        if booking is None:
            return False
        if user.pk not in self._held:
            self._held[user.pk] = set(self._ahead.filter(held_by(user)).values_list("pk", flat=True))
        return booking.pk in self._held[user.pk]

    def free_until(self, user: User) -> datetime | None:
        """When somebody else's booking begins."""
        return next((each.start for each in self.bookings if not self.holds(user, each)), None)

    def obstacle(self, user: User, duration_s: float) -> str:
        """Why this user's job of that length cannot start now. Empty if it can."""
        if self.current and not self.holds(user, self.current):
            return f"The bench is taken until {local_time(user, self.current.end)}."
        if self.needs_booking and user.is_student and not self.current:
            return "This bench needs a booking. The job starts when yours does."
        if (until := self.free_until(user)) and self.now + timedelta(seconds=duration_s) > until:
            return f"The job would run into the booking at {local_time(user, until)}, so it waits."
        return ""

    def arrive(self, user: User) -> None:
        """Using the bench counts as turning up."""
        if self.current and not self.current.arrived and self.holds(user, self.current):
            Booking.objects.filter(pk=self.current.pk).update(arrived=True)

"""A bench's week as columns of slots, in the viewer's time zone."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property, lru_cache
from html import escape
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from labsite.accounts.models import User
from labsite.database.prepared import prepared
from measurements.bookings.models import Booking, Purpose, Rules, Status
from measurements.bookings.operations import problem_with, visible_bookings

TIMING = ("slot_minutes", "horizon_days", "opening_hours", "time_zone")  # the rules that say what is free


@dataclass(frozen=True)
class Slot:
    start: datetime  # in UTC
    local: datetime
    state: str  # free, closed, taken or mine
    label: str = ""
    booking: int | None = None

    @cached_property
    def html(self) -> str:
        """A week has hundreds of slots, which a template would draw ten times as slowly."""
        clock, value = f"{self.local:%H:%M}", self.start.isoformat()
        whole = f"{self.local:%A} {self.local.day} {self.local:%B, %H:%M %Z}"
        if self.state == "free":
            return (
                f'<button class="slot" name="slot" value="{value}" aria-label="Book {whole}">{clock}</button>'
            )
        if self.state == "taken":
            label = f"Taken: wait for {whole}"
            return f'<button class="slot taken" name="wait" value="{value}" aria-label="{label}">{clock} Taken</button>'
        if self.state == "mine":
            path = reverse("booking", args=[self.booking])
            return f'<a class="slot mine" href="{path}">{clock} {escape(self.label)}</a>'
        return '<span class="slot closed"></span>'


def _midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


@lru_cache(maxsize=256)
def _unbooked(day: date, zone: tzinfo, tick: int, **timing: Any) -> list[Slot]:
    """Holds until the next `tick`. A day with a clock change has more or fewer slots, so they are counted in UTC."""
    rules, opens = Rules(**timing), _midnight(day, zone)
    minutes = int((_midnight(day + timedelta(days=1), zone) - opens).total_seconds()) // 60
    fine = (opens + timedelta(minutes=each) for each in range(0, minutes, _step(rules)))
    return [
        Slot(
            start,
            start.astimezone(zone),
            "closed" if problem_with(rules, start, start + rules.slot) else "free",
        )
        for start in filter(rules.on_grid, fine)
    ]


def _step(rules: Rules) -> int:
    """Every slot begins at a multiple of so many minutes, since zones differ by whole quarters of an hour."""
    return math.gcd(rules.slot_minutes, 15)


@prepared
def _booked(bench: Any, start: Any, end: Any) -> QuerySet[Booking]:
    return Booking.objects.filter(bench=bench, status=Status.BOOKED, start__lt=end, end__gt=start)


def week(
    user: User, rules: Rules, first: date, moving: Booking | None = None
) -> list[tuple[date, list[Slot]]]:
    zone, now, length = timezone.get_current_timezone(), timezone.now(), rules.slot
    span = max(_midnight(first, zone), now), _midnight(first + timedelta(days=7), zone)
    bookings = [each for each in _booked(rules.bench_id, *span) if each != moving]
    own = visible_bookings(user).in_bulk([each.pk for each in bookings]) if bookings else {}

    def as_booked(slot: Slot) -> Slot:
        held = next(
            (each for each in bookings if each.start < slot.start + length and each.end > slot.start), None
        )
        if held is None:
            return slot
        if held.pk not in own:
            return Slot(slot.start, slot.local, "taken")
        whose = "Yours" if held.owner_id == user.pk else str(own[held.pk].owner)
        label = whose if held.purpose == Purpose.PERSONAL else held.purpose.capitalize()
        return Slot(slot.start, slot.local, "mine", label, held.pk)

    tick, timing = (
        int(now.timestamp()) // (60 * _step(rules)),
        {name: getattr(rules, name) for name in TIMING},
    )
    days = [first + timedelta(days=offset) for offset in range(7)]
    columns = {day: _unbooked(day, zone, tick, **timing) for day in days}
    if bookings:
        columns = {day: list(map(as_booked, slots)) for day, slots in columns.items()}
    # Hours at which the bench is shut all week would only be scrolled past.
    used = {slot.local.time() for slots in columns.values() for slot in slots if slot.state != "closed"}
    return [(day, [slot for slot in slots if slot.local.time() in used]) for day, slots in columns.items()]

"""Making, moving and ending bookings. Pages and the API both call these."""

import uuid
from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from labsite.accounts.models import User
from labsite.accounts.notices import local_time, notice_time, notify
from measurements.bookings.access import held_by, rules_if_any, standing
from measurements.bookings.hours import is_open, weeks_of
from measurements.bookings.models import Booking, Purpose, Rules, Status, Wish
from measurements.courses.access import staffed_by
from measurements.errors import Conflict, InvalidInput, NotAllowed, TooMany
from measurements.inventory.models import Bench
from measurements.records import validate

MOST_WISHES = 20


def visible_bookings(user: User) -> QuerySet[Booking]:
    """Those whose details a user may see. Of all others they learn only that the time is taken."""
    bookings = Booking.objects.select_related("bench", "owner", "course")
    return bookings if user.keeps_standards else bookings.filter(held_by(user))


def may_change(user: User, booking: Booking) -> bool:
    in_charge = booking.course_id is not None and staffed_by(user).filter(pk=booking.course_id).exists()
    return booking.owner_id == user.pk or user.keeps_standards or in_charge


def rules_of(bench: Bench) -> Rules:
    rules = rules_if_any(bench)
    if rules is None:
        raise InvalidInput({"bench": f"“{bench}” is not booked; it has only an open queue."})
    return rules


def set_rules(user: User, bench: Bench, **values: Any) -> Rules:
    if not user.is_administrator:
        raise NotAllowed("Only administrators may set a bench's rules.")
    rules = rules_if_any(bench) or Rules(bench=bench)
    for name, value in values.items():
        setattr(rules, name, value)
    validate(rules)
    rules.save()
    return rules


def problem_with(
    rules: Rules, start: datetime, end: datetime, keeps_start: bool = False
) -> tuple[str, str] | None:
    """The field and the rule that a personal booking would break. The slot that is running can still be booked."""
    now = timezone.now()
    if end <= now or (start <= now - rules.slot and not keeps_start):
        return "start", "That time is in the past."
    if end > now + timedelta(days=rules.horizon_days) + rules.slot:
        return "end", f"This bench can be booked {rules.horizon_days} days ahead at most."
    for name, moment in (("start", start), ("end", end)):
        if not rules.on_grid(moment):
            return (
                name,
                f"Bookings go by slots of {rules.slot_minutes} minutes, counted from midnight in {rules.zone}.",
            )
    if not is_open(rules.opening_hours, rules.zone, start, end):
        return "start", f"The bench is open {rules.opening_hours} ({rules.zone})."
    return None


def book(user: User, *, bench: Bench, start: datetime, end: datetime, note: str = "") -> Booking:
    return _place(Booking(bench=bench, owner=user, note=note), start, end)


@transaction.atomic
def block(
    user: User,
    *,
    bench: Bench,
    start: datetime,
    end: datetime,
    course: Any = None,
    weeks: int = 1,
    note: str = "",
) -> list[Booking]:
    """Reserve a bench for a class, or with no course for maintenance, at the same local time for some weeks."""
    if not (staffed_by(user).filter(pk=course.pk).exists() if course else user.keeps_standards):
        raise NotAllowed(
            "A class is booked by its staff, and maintenance by a metrologist or an administrator."
        )
    zone, series = rules_of(bench).zone, uuid.uuid4() if weeks > 1 else None
    purpose, made = Purpose.CLASS if course else Purpose.MAINTENANCE, []
    _check_order(start, end)
    for week in range(weeks):
        times = [
            moment.astimezone(zone) + timedelta(weeks=week) if week else moment for moment in (start, end)
        ]
        if week and any(each.utcoffset() != each.replace(fold=1).utcoffset() for each in times):
            raise InvalidInput(
                {"weeks": f"On {times[0]:%d %b} a clock change skips or repeats that time. Choose another."}
            )
        made.append(
            _place(
                Booking(bench=bench, owner=user, purpose=purpose, course=course, series=series, note=note),
                *times,
            )
        )
    return made


@transaction.atomic
def move(
    user: User, booking: Booking, *, start: datetime | None = None, end: datetime | None = None
) -> Booking:
    """Change the times, under the rules of a new booking. With a start alone it keeps its length."""
    booking = _for_change(user, booking)
    before = booking.start, booking.end
    _check_order(start or booking.start, end or datetime.max.replace(tzinfo=UTC), open_ended=end is None)
    start = (start or booking.start).astimezone(UTC)
    if start != booking.start:
        if booking.running and booking.arrived:
            raise Conflict("This booking has begun. Extend it, or end it and make another.")
        booking.arrived = booking.reminded = False
        booking.changed_at = timezone.now()
    booking.sequence += 1
    _place(booking, start, end or start + (before[1] - before[0]))
    _tell_owner(user, booking, "moved")
    tell_the_waiting(booking.bench, *before)
    return booking


def extend(user: User, booking: Booking) -> Booking:
    return move(user, booking, end=booking.end + rules_of(booking.bench).slot)


@transaction.atomic
def cancel(user: User, booking: Booking, whole_series: bool = False) -> Booking:
    booking = _for_change(user, booking)
    later = (
        standing().filter(series=booking.series, start__gt=booking.start)
        if whole_series and booking.series
        else []
    )
    for each in (booking, *later):
        freed = each.start, each.end
        if each.running and each.arrived:
            each.end = timezone.now()  # the time that was used still counts against the quota
        else:
            each.status = Status.CANCELLED
        each.sequence += 1
        each.save()
        tell_the_waiting(each.bench, *freed)
    _tell_owner(user, booking, "cancelled")
    return booking


@transaction.atomic
def arrive(user: User, booking: Booking) -> Booking:
    booking = _for_change(user, booking)
    if not booking.running:
        raise Conflict("This booking has not begun yet.")
    booking.arrived = True
    booking.save()
    return booking


def wish(user: User, *, bench: Bench, start: datetime, end: datetime) -> Wish:
    _check_order(start, end)
    if not _overlapping(bench, start, end).exists():
        raise Conflict("That time is not taken. Book it.")
    if user.wishes.count() >= MOST_WISHES:
        raise TooMany(f"You are on {MOST_WISHES} waiting lists, which is the limit.")
    return Wish.objects.get_or_create(bench=bench, owner=user, start=start, end=end)[0]


def tell_the_waiting(bench: Bench, start: datetime, end: datetime) -> None:
    for each in bench.wishes.filter(start__lt=end, end__gt=max(start, timezone.now())).select_related(
        "owner"
    ):
        if not _overlapping(bench, max(each.start, start), min(each.end, end)).exists():
            text = (
                f"The time from {notice_time(each.owner, max(each.start, start))} is free. The "
                "first to book it gets it."
            )
            notify([each.owner], f"“{bench}” has come free", text, reverse("calendar", args=[bench.slug]))
            each.delete()


def _overlapping(bench: Bench, start: datetime, end: datetime) -> QuerySet[Booking]:
    return standing().filter(bench=bench, start__lt=end, end__gt=start)


def _check_order(start: datetime, end: datetime, open_ended: bool = False) -> None:
    for name, moment in (("start", start), *([] if open_ended else [("end", end)])):
        if not 2000 <= moment.year <= 2200:
            raise InvalidInput(
                {
                    name: f"The year {moment.year} is too far {'in the past' if moment.year < 2000 else 'ahead'}."
                }
            )
    if not open_ended and end.astimezone(UTC) <= start.astimezone(UTC):
        raise InvalidInput({"end": "The end must come after the start."})


def _for_change(user: User, booking: Booking) -> Booking:
    if not may_change(user, booking):
        raise NotAllowed("This booking is not yours to change.")
    Bench.objects.select_for_update(no_key=True).only("pk").get(pk=booking.bench_id)
    booking = Booking.objects.select_for_update().get(pk=booking.pk)
    if not booking.open_to_change:
        raise Conflict(
            f"This booking {'is over' if booking.status == Status.BOOKED else f'was {booking.status}'}."
        )
    return booking


def _tell_owner(user: User, booking: Booking, verb: str) -> None:
    if user != booking.owner:
        notify(
            [booking.owner],
            f"{user} {verb} your booking of “{booking.bench}”",
            path=reverse("booking", args=[booking.pk]),
        )


@transaction.atomic
def _place(booking: Booking, start: datetime, end: datetime) -> Booking:
    """Check and save. The lock makes rivals take turns, which the exclusion constraint alone could deadlock."""
    _check_order(start, end)
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    bench = Bench.objects.select_for_update(no_key=True).get(pk=booking.bench_id)
    rules, keeps_start = rules_of(bench), booking.pk is not None and start == booking.start
    if booking.purpose == Purpose.PERSONAL:
        if not bench.in_service:
            raise InvalidInput({"bench": f"“{bench}” is out of service. {bench.service_note}".strip()})
        if problem := problem_with(rules, start, end, keeps_start):
            raise InvalidInput(dict([problem]))
    elif end <= timezone.now():
        raise InvalidInput({"start": "That time is in the past."})
    if rival := _overlapping(bench, start, end).exclude(pk=booking.pk).first():
        raise Conflict(
            f"The bench is taken from {local_time(booking.owner, rival.start)} to "
            f"{local_time(booking.owner, rival.end)}."
        )
    booking.start, booking.end = start, end
    if (
        booking.purpose == Purpose.PERSONAL
        and booking.owner.is_student
        and rules.weekly_quota_minutes is not None
    ):
        _check_quota(booking, rules, rules.weekly_quota_minutes)
    booking.save()
    return booking


def _check_quota(booking: Booking, rules: Rules, quota_minutes: int) -> None:
    own = booking.owner.bookings.filter(
        bench=booking.bench, status=Status.BOOKED, purpose=Purpose.PERSONAL
    ).exclude(pk=booking.pk)
    for monday, next_monday in weeks_of(booking.start, booking.end, rules.zone):
        spans = [booking, *own.filter(start__lt=next_monday, end__gt=monday)]
        minutes = (
            sum((min(each.end, next_monday) - max(each.start, monday)).total_seconds() for each in spans) / 60
        )
        if minutes > quota_minutes:
            week = f"{monday.astimezone(rules.zone):%d %b}"
            raise InvalidInput(
                {
                    "end": f"That makes {minutes:.0f} minutes in the week of {week}; your quota is {quota_minutes}."
                }
            )

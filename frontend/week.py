"""A bench's week as columns of slots, in the viewer's time zone."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from django.utils import timezone

from labsite.accounts.models import User
from measurements.bookings.models import Booking, Purpose, Rules, Status
from measurements.bookings.operations import problem_with, visible_bookings


@dataclass(frozen=True)
class Slot:
    start: datetime  # in the viewer's zone
    state: str  # free, closed, taken or mine
    label: str
    booking: Booking | None = None

    @property
    def value(self) -> str:
        return self.start.astimezone(UTC).isoformat()


def week(
    user: User, rules: Rules, first: date, moving: Booking | None = None
) -> list[tuple[date, list[Slot]]]:
    """A day with a clock change has more or fewer slots, so they are counted in UTC."""
    zone = timezone.get_current_timezone()
    days = [first + timedelta(days=offset) for offset in range(8)]
    edges = [datetime.combine(day, time(), zone).astimezone(UTC) for day in days]
    span = {
        "bench": rules.bench_id,
        "status": Status.BOOKED,
        "start__lt": edges[-1],
        "end__gt": max(edges[0], timezone.now()),
    }
    bookings = [each for each in Booking.objects.filter(**span) if each != moving]
    own = {each.pk: each for each in visible_bookings(user).filter(**span)}
    step = math.gcd(rules.slot_minutes, 15)  # zones differ by whole quarters of an hour
    fine = (
        edges[0] + timedelta(minutes=minutes)
        for minutes in range(0, int((edges[-1] - edges[0]).total_seconds()) // 60, step)
    )
    starts = [moment for moment in fine if rules.on_grid(moment)]
    columns = []
    for day, opens, closes in zip(days, edges, edges[1:], strict=False):
        slots = []
        for start in (each for each in starts if opens <= each < closes):
            local = start.astimezone(zone)
            held = next(
                (each for each in bookings if each.start < start + rules.slot and each.end > start), None
            )
            if held is None:
                slots.append(
                    Slot(local, "closed" if problem_with(rules, start, start + rules.slot) else "free", "")
                )
            elif held.pk in own:
                whose = "Yours" if held.owner_id == user.pk else str(own[held.pk].owner)
                slots.append(
                    Slot(
                        local,
                        "mine",
                        whose if held.purpose == Purpose.PERSONAL else held.purpose.capitalize(),
                        held,
                    )
                )
            else:
                slots.append(Slot(local, "taken", "Taken"))
        columns.append((day, slots))
    # Hours at which the bench is shut all week would only be scrolled past.
    used = {slot.start.time() for _, slots in columns for slot in slots if slot.state != "closed"}
    return [(day, [slot for slot in slots if slot.start.time() in used]) for day, slots in columns]

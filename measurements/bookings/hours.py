"""Opening hours, written like `Mon-Fri 08:00-18:00; Sat 22:00-06:00`. Empty means always open."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
CLOCK = r"([01]?\d|2[0-4]):([0-5]\d)"
ENTRY = re.compile(
    rf"({'|'.join(DAYS)})[a-z]*(?:\s*[-–]\s*({'|'.join(DAYS)})[a-z]*)?\s+{CLOCK}\s*[-–]\s*{CLOCK}"
)

Span = tuple[datetime, datetime]


@lru_cache(maxsize=256)
def parse_hours(text: str) -> tuple[tuple[int, timedelta, timedelta], ...]:
    """Each opening as its weekday, and its start and end after that day's midnight. Raises ValueError."""
    openings = []
    for entry in filter(None, map(str.strip, re.split("[;,\n]", text.lower()))):
        if not (found := ENTRY.fullmatch(entry)):
            raise ValueError(f"“{entry[:40]}” is not of the form Mon-Fri 08:00-18:00.")
        first, last = DAYS.index(found[1]), DAYS.index(found[2] or found[1])
        start, end = (timedelta(hours=int(found[i]), minutes=int(found[i + 1])) for i in (3, 5))
        end += timedelta(days=end <= start)
        openings += [((first + offset) % 7, start, end) for offset in range((last - first) % 7 + 1)]
    return tuple(openings)


def wall_time(day: date, after_midnight: timedelta, zone: ZoneInfo) -> datetime:
    """In UTC, because Python compares and subtracts two times of one zone by the wall clock."""
    return (datetime.combine(day, time(), zone) + after_midnight).astimezone(UTC)


def is_open(text: str, zone: ZoneInfo, start: datetime, end: datetime) -> bool:
    """Whether the hours cover the whole span, which may run through several openings that meet."""
    if not (openings := parse_hours(text)):
        return True
    first = start.astimezone(zone).date() - timedelta(days=1)
    days = [first + timedelta(days=offset) for offset in range((end - start).days + 3)]
    spans = sorted(
        (wall_time(day, a, zone), wall_time(day, b, zone))
        for day in days
        for weekday, a, b in openings
        if day.weekday() == weekday
    )
    reached = start
    for opens, closes in spans:
        if opens <= reached < closes:
            reached = closes
    return reached >= end


def weeks_of(start: datetime, end: datetime, zone: ZoneInfo) -> list[Span]:
    """The weeks, from Monday's midnight, that a span touches."""
    day = start.astimezone(zone).date()
    monday, weeks = day - timedelta(days=day.weekday()), []
    while (opens := wall_time(monday, timedelta(), zone)) < end:
        weeks.append((opens, wall_time(monday, timedelta(days=7), zone)))
        monday += timedelta(days=7)
    return weeks

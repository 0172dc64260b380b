"""The time that records are stamped with. The demo sets it back to run its simulators at past dates."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta

from django.utils import timezone

_behind: ContextVar[timedelta] = ContextVar("behind", default=timedelta())
replay_seed: ContextVar[int | None] = ContextVar("replay_seed", default=None)  # of a simulated run's noise


def now() -> datetime:
    return timezone.now() - _behind.get()


def lab_date(moment: datetime | None = None) -> date:
    """The day by the lab's own clock, which the validity of certificates goes by."""
    return timezone.localdate(moment or now(), timezone.get_default_timezone())


@contextmanager
def set_back(by: timedelta, seed: int | None = None) -> Iterator[None]:
    """With a `seed`, simulated runs in the block have the same noise in every lab."""
    token, seeded = _behind.set(by), replay_seed.set(seed)
    try:
        yield
    finally:
        _behind.reset(token)
        replay_seed.reset(seeded)

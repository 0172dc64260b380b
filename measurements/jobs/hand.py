"""Working a bench by hand. Commands are rows that the bench's worker carries out; Redis only rings the bell."""

import time
from contextlib import suppress
from functools import cache
from typing import Any

import redis
from django.conf import settings
from django.db.models import Count, Q

from labsite.accounts.models import User
from measurements import clock
from measurements.bookings.access import held_by, standing
from measurements.errors import Conflict, InvalidInput, NotAllowed, TooMany
from measurements.formats.tables import Columns
from measurements.inventory.models import Bench
from measurements.jobs.models import ACTIVE, ON_BENCH, HandCommand, Job, Kind
from measurements.jobs.operations import plan_job
from measurements.jobs.queue import enqueue
from measurements.methods import get_method
from measurements.methods.core.desk import Desk, recorded_tables, works_by_hand
from measurements.records import return_connection

REPLY_WITHIN_S = 10
MOST_ROWS = 2000


def may_work(user: User, bench: Bench) -> bool:
    return (
        bool(bench.copy_of_id)
        or standing().filter(held_by(user), bench=bench, start__lte=clock.now()).exists()
    )


def free_copy(bench: Bench) -> Bench:
    copies = bench.copies.filter(in_service=True).annotate(
        load=Count("jobs", filter=Q(jobs__state__in=ACTIVE))
    )
    if (copy := copies.order_by("load", "id").first()) is None:
        raise Conflict(f"“{bench}” has no practice copy. Book it instead.")
    return copy


def start_by_hand(user: User, *, method: str, bench: str, practice: bool = False, **request: Any) -> Job:
    """Queue a session at a bench that the user has booked now, or on its least busy practice copy."""
    if not works_by_hand(get_method(method)):
        raise InvalidInput({"method": f"{method} has no hand controls."})
    if practice and (original := Bench.objects.filter(slug=bench).first()):
        bench = free_copy(original).slug
    job = plan_job(user, method=method, bench=bench, **request)
    if job.pk:
        return job
    assert job.bench is not None
    if not may_work(user, job.bench):
        raise NotAllowed("A bench is worked by hand in your own booking, or on a practice copy.")
    if other := user.jobs.filter(kind=Kind.HAND, state__in=ACTIVE).first():
        raise Conflict(f"You are already at a bench, in job {other.pk}. Finish that first.")
    job.kind, job.seen_at, job.duration_s = Kind.HAND, clock.now(), 0
    job.hand_items = ["dut", *job.bench.kit.values_list("name", flat=True)]
    return enqueue(job)


def desk_of(job: Job) -> Desk:
    method = get_method(job.method)
    assert job.bench is not None
    return Desk(method, method.parameters.parse({}, job.parameters), job.bench.band_hz, job.hand_items)


def keep_alive(user: User, job: Job) -> None:
    """The owner is still there. A session that nobody attends ends by itself."""
    if job.owner_id == user.pk and job.seen_at and (clock.now() - job.seen_at).total_seconds() > 10:
        Job.objects.filter(pk=job.pk).update(seen_at=clock.now())


def send_command(user: User, job: Job, *, action: str, value: Any = None) -> HandCommand:
    """Have the worker carry out a command, and wait for the reading that follows it."""
    if job.owner_id != user.pk:
        raise NotAllowed("Only the person at the bench may work it.")
    if job.kind != Kind.HAND or job.state not in ON_BENCH:
        raise Conflict(f"{job} is not at a bench by hand: it is {job.state}.")
    value = desk_of(job).check(action, value)
    if action == "record" and job.commands.filter(action="record").count() >= MOST_ROWS:
        raise TooMany(f"A session may record {MOST_ROWS} readings. Finish this one.")
    keep_alive(user, job)
    command = HandCommand.objects.create(job=job, action=action, value=value)
    ring(f"hand:{job.pk}")
    deadline = time.monotonic() + REPLY_WITHIN_S
    while command.reply is None and time.monotonic() < deadline:
        listen(f"reply:{command.pk}")
        command.refresh_from_db(fields=["reply"])
    if command.reply is None:
        raise Conflict("The bench has not answered yet. Read the meter before you go on.")
    return command


def tables_of(job: Job) -> dict[str, Columns]:
    """What has been recorded and not undone."""
    kept: list[Any] = []
    for action, reply in job.commands.filter(action__in=("record", "undo"), reply__isnull=False).values_list(
        "action", "reply"
    ):
        kept = [*kept, reply] if action == "record" else kept[:-1]
    return recorded_tables(get_method(job.method), kept)


@cache
def _redis(url: str) -> redis.Redis:
    return redis.Redis.from_url(url or "redis://", socket_connect_timeout=1, socket_timeout=3, retry=None)


def ring(bell: str) -> None:
    with suppress(redis.RedisError):
        both = _redis(settings.REDIS_URL).pipeline(transaction=False)
        both.rpush(f"smithlab:{bell}", 1)
        both.expire(f"smithlab:{bell}", 30)
        both.execute()


def listen(bell: str) -> None:
    """Wait for the bell, or a second at most. Without Redis this is plain polling."""
    return_connection()
    try:
        _redis(settings.REDIS_URL).blpop([f"smithlab:{bell}"], timeout=1)
    except redis.RedisError:
        time.sleep(0.2)

"""Joining a queue, and turns shared fairly between users."""

import logging
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.db.models import QuerySet

from labsite.accounts.models import User
from labsite.database.prepared import prepared
from measurements.bookings.access import HAS_CALENDAR, Schedule, has_calendar
from measurements.errors import Conflict, TooMany
from measurements.inventory.models import Bench
from measurements.jobs.models import ANALYSIS_LANE, STUDY_LANE, Job, Kind, State
from measurements.jobs.presence import is_online
from measurements.jobs.waking import wake_bench, wake_lane

log = logging.getLogger(__name__)

# How many jobs the user has queued, and their next turn: the one being served, or the one after their last.
QUEUED_AND_TURN = """
    SELECT (SELECT count(*) FROM jobs_job WHERE owner_id = %(owner)s AND state = 'queued'),
           greatest(
               0,
               (SELECT max(turn) FROM jobs_job WHERE lane = %(lane)s AND started_at IS NOT NULL),
               (SELECT max(turn) + 1 FROM jobs_job
                WHERE lane = %(lane)s AND owner_id = %(owner)s AND (state = 'queued' OR started_at IS NOT NULL))
           )
"""
PLACE = "SELECT count(*) FROM jobs_job WHERE state = 'queued' AND lane = %s AND (turn, id) <= (%s, %s)"


def bench_lane(bench: Bench) -> str:
    return f"bench.{bench.pk}"


def waiting_in(lane: str) -> QuerySet[Job]:
    """The queued jobs, in the order in which they will be served."""
    return Job.objects.filter(lane=lane, state=State.QUEUED).order_by("turn", "id")


def place_in_queue(job: Job) -> int | None:
    """1 for the job that is next."""
    if job.state != State.QUEUED:
        return None
    with connection.cursor() as cursor:
        cursor.execute(PLACE, [job.lane, job.turn, job.pk])
        return int(cursor.fetchone()[0])


def earlier_request(job: Job) -> Job | None:
    """The job that an earlier request with the same idempotency key made."""
    if not job.idempotency_key:
        return None
    earlier = Job.objects.filter(owner=job.owner, idempotency_key=job.idempotency_key).first()
    if earlier and earlier.request_checksum != job.request_checksum:
        raise Conflict(
            f"This Idempotency-Key already made job {earlier.pk}, from another request. Use a new key."
        )
    return earlier


@transaction.atomic
def enqueue(job: Job, capped: bool = True) -> Job:
    """Save a new job in its lane and wake a worker. Returns the earlier job instead if the request is a repeat.

    A user's jobs take successive turns, and a newcomer joins the turn that is being served. So twenty jobs
    of one user delay another user's job by one of them at most.
    """
    User.objects.select_for_update(no_key=True).only("pk").get(
        pk=job.owner_id
    )  # makes the cap and the key exact
    if earlier := earlier_request(job):
        return earlier
    with connection.cursor() as cursor:
        cursor.execute(QUEUED_AND_TURN, {"owner": job.owner_id, "lane": job.lane})
        queued, job.turn = cursor.fetchone()
    if capped and queued >= settings.MAX_QUEUED_JOBS:
        raise TooMany(f"You have {queued} jobs queued, which is the limit. Wait for one, or cancel one.")
    job.save()
    transaction.on_commit(lambda: log.info("job=%s queued in %s by user %s", job.pk, job.lane, job.owner_id))
    if job.lane in (ANALYSIS_LANE, STUDY_LANE):
        wake_lane(job.lane)
    elif job.bench:
        wake_bench(job.bench)
    return job


@prepared
def _bench_waited_for(pk: Any) -> QuerySet[Bench]:
    needed = ("in_service", "service_note", "own_worker", "time_limit_s")
    return Bench.objects.filter(pk=pk).only(*needed).annotate(has_calendar=HAS_CALENDAR)


def why_waiting(job: Job) -> str:
    """What keeps a queued job from its bench, other than the jobs before it."""
    if job.state != State.QUEUED or job.bench_id is None:
        return ""
    [bench] = _bench_waited_for(job.bench_id)
    if job.lane != bench_lane(bench):
        return ""
    if job.kind != Kind.CONNECTION_TEST:
        if not bench.in_service:
            return f"The bench is out of service. {bench.service_note}".strip()
        if has_calendar(bench) and (obstacle := Schedule(bench).obstacle(job.owner, job.duration_s)):
            return obstacle
    if is_online(bench):
        return ""
    return f"The bench is offline: {'its lab computer' if bench.own_worker else 'the worker'} is not running."

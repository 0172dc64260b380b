"""Claiming a bench and taking raw readings."""

import logging
from contextlib import nullcontext
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from labsite.database.prepared import prepared_first
from measurements import clock
from measurements.bookings.access import HAS_CALENDAR, Schedule, has_calendar
from measurements.calibrations.operations import Need
from measurements.errors import LabError
from measurements.inventory.equipment import check_ready
from measurements.inventory.models import Bench, Device
from measurements.jobs.evidence import revisions_of
from measurements.jobs.hand import desk_of
from measurements.jobs.models import ANALYSIS_LANE, ON_BENCH, Job, Kind, State
from measurements.jobs.queue import bench_lane, waiting_in
from measurements.jobs.waking import wake_lane
from measurements.jobs.worker import analysis, handwork, heartbeat
from measurements.jobs.worker.lease import Cancelled, Lease, stopping
from measurements.jobs.worker.recorder import Recorder
from measurements.jobs.worker.station import open_bench, snapshot, try_connections
from measurements.methods import get_method
from measurements.methods.core.session import Session

log = logging.getLogger(__name__)
QUICK_BYTES = (
    100_000  # of raw readings; so little is analysed sooner than it could be handed to another worker
)


def serve_bench(bench_id: int) -> None:
    """Work through a bench's queue, unless another worker is doing so."""
    while not stopping.is_set() and (claimed := claim(bench_id)):
        lease, bench, orphaned = claimed
        with lease.held():
            if orphaned:
                _clear_away(lease, bench, orphaned)
            elif lease.job.kind == Kind.HAND:
                handwork.attend(lease, bench)
            elif lease.job.kind == Kind.CONNECTION_TEST:
                try_connections(lease, bench)
            else:
                _measure(lease, bench)
        for slug, count in sorted(lease.connected.items()):
            Device.objects.filter(slug=slug).update(connections=F("connections") + count)


@prepared_first
def _locked_bench(pk: Any) -> QuerySet[Bench]:
    return Bench.objects.select_for_update(no_key=True).filter(pk=pk).annotate(has_calendar=HAS_CALENDAR)


@prepared_first
def _locked_first_job(lane: Any) -> QuerySet[Job]:
    """The job on the bench, if there is one, has started, and so sorts before those that have not."""
    jobs = Job.objects.filter(lane=lane, state__in=[*ON_BENCH, State.QUEUED]).annotate(now=Now())
    return jobs.order_by("started_at", "turn", "id").select_for_update(no_key=True)[:1]


@transaction.atomic
def claim(bench_id: int) -> tuple[Lease, Bench, str] | None:
    """The next job under a lease. A lapsed job that still lies on the bench comes first, with what befell it."""
    bench = _locked_bench(bench_id)
    if bench is None or (heartbeat.queues and bench.queue not in heartbeat.queues):
        return None  # the bench has gone, or gone to another worker, since the message was sent
    job: Any = _locked_first_job(bench_lane(bench))
    if job is None:
        return None
    job.bench = bench
    if job.state in ON_BENCH:
        if job.lease_expires_at and job.lease_expires_at > job.now:
            return None
        overdue = job.deadline and job.lease_expires_at and job.deadline < job.lease_expires_at
        return Lease(job, 60), bench, "The job hung past its time limit" if overdue else "The worker was lost"
    if not (admitted := _admit(bench, job)):
        return None
    job, limit_s = admitted
    log.info("job=%s acquiring on %s", job.pk, bench.slug)
    return Lease(job, limit_s, state=State.ACQUIRING, started_at=clock.now(), step="Starting"), bench, ""


def _admit(bench: Bench, first: Job) -> tuple[Job, float] | None:
    """The first queued job that the bookings allow, and how long it may take."""
    if not bench.in_service or (bench.equipment and has_calendar(bench)):
        tests = waiting_in(bench_lane(bench)).filter(kind=Kind.CONNECTION_TEST)
        if test := tests.select_for_update(no_key=True).first():
            test.bench = bench
            return test, bench.time_limit_s
    if not bench.in_service:
        return None
    if not has_calendar(bench):
        return first, handwork.TIME_LIMIT_S if first.kind == Kind.HAND else bench.time_limit_s
    schedule = Schedule(bench)
    for job in (
        waiting_in(bench_lane(bench)).select_related("owner").select_for_update(of=["self"], no_key=True)
    ):
        if not schedule.obstacle(job.owner, job.duration_s):
            schedule.arrive(job.owner)
            job.bench, until = bench, schedule.free_until(job.owner)
            if job.kind == Kind.HAND:  # it watches its booking itself, which may be extended
                return job, handwork.TIME_LIMIT_S
            return job, min(
                bench.time_limit_s, (until - schedule.now).total_seconds() if until else bench.time_limit_s
            )
    return None


def _clear_away(lease: Lease, bench: Bench, cause: str) -> None:
    """Make the bench safe. The job is not repeated, since nobody knows how far it got."""
    with open_bench(bench, [], lease, prepare=False) as instruments:
        if lease.job.kind == Kind.HAND:
            desk = desk_of(lease.job)
            handwork.keep_rows(Recorder(lease, desk.method, desk.parameters, snapshot(bench, instruments)))
    if lease.job.cancel_requested:
        raise Cancelled
    raise LabError(
        f"{cause} while it was measuring. The readings that were stored are kept. Submit the job again."
    )


def _measure(lease: Lease, bench: Bench) -> None:
    job, method = lease.job, get_method(lease.job.method)
    parameters = method.parameters.parse({}, job.parameters)
    method.check(parameters, bench.band_hz)  # the bench may have changed while the job waited
    check_ready(bench, method, parameters)
    kit = bench.standards(dut=job.device_id)
    job.device = kit.pop("dut")
    need = Need.of(bench, method, parameters, kit)
    doubts = need.doubts(job.calibration, verifies=job.plan_id is not None)
    calibration = job.calibration or (None if job.recalibrate or not need.standards else need.find())
    devices = {"dut": job.device, **need.standards}
    with open_bench(bench, devices.values(), lease) as instruments:
        idle = {role.name for role in method.roles} - {role.name for role in method.roles_for(parameters)}
        used = {role: each for role, each in instruments.items() if role not in idle}
        recorder = Recorder(lease, method, parameters, snapshot(bench, used) | {"doubts": doubts})
        session = Session(instruments, {name: device.slug for name, device in devices.items()}, recorder)
        method.run(session, parameters, calibrate=calibration is None)
    lease.check()
    quick = recorder.stored_bytes < QUICK_BYTES and not parameters.monte_carlo_trials
    with transaction.atomic() if calibration is None else nullcontext():
        job.calibration = calibration or (need.record(job) if need.standards else None)
        done = {"calibration": job.calibration, "progress": 1}
        if quick:
            lease.change(released_at=clock.now(), **done, **analysis.attempt(job))
        else:
            lease.release(State.ANALYSING, step="Waiting to be analysed", **done)
            wake_lane(ANALYSIS_LANE)
    if quick:
        analysis.analyse(lease, revisions_of(job, job.calibration, need.standards))

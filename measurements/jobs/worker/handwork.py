"""The worker's side of a session by hand."""

import time
from datetime import timedelta

from measurements import clock
from measurements.inventory.models import Bench
from measurements.jobs.hand import desk_of, listen, may_work, ring, tables_of
from measurements.jobs.models import ANALYSIS_LANE, HandCommand, Job, State
from measurements.jobs.waking import wake_lane
from measurements.jobs.worker.lease import Cancelled, Lease, LeaseLost, stopping
from measurements.jobs.worker.recorder import Recorder
from measurements.jobs.worker.station import open_bench, snapshot
from measurements.methods.core.desk import Desk
from measurements.methods.core.parameters import specs
from measurements.methods.core.session import Session

TIME_LIMIT_S = 12 * 3600
PRACTICE_S = 2 * 3600
UNATTENDED_S = 90  # browsers let a background tab speak only once a minute


def attend(lease: Lease, bench: Bench) -> None:
    job, desk = lease.job, desk_of(lease.job)
    devices = bench.standards(dut=job.device_id)
    recorder = Recorder(lease, desk.method, desk.parameters, {})
    try:
        with open_bench(bench, devices.values(), lease) as instruments:
            recorder.bench = snapshot(bench, instruments) | {
                "doubts": [bench.distrust] * bool(bench.distrust)
            }
            session = Session(instruments, {name: device.slug for name, device in devices.items()}, recorder)
            with desk.switched_on(session):
                lease.update(step="In your hands")
                _serve(lease, bench, desk, session)
    except LeaseLost:
        raise
    except Exception:
        keep_rows(recorder)
        raise
    if not keep_rows(recorder):
        raise Cancelled
    # The table says which frequencies were used, whatever the session began with.
    free = {
        name: None
        for name in desk.method.frequency_parameters
        if specs(desk.method.parameters)[name].optional
    }
    lease.release(State.ANALYSING, step="Waiting to be analysed", parameters=job.parameters | free)
    wake_lane(ANALYSIS_LANE)


def keep_rows(recorder: Recorder) -> bool:
    """Store the recorded rows as raw readings. Returns whether there were any."""
    job = recorder.lease.job
    tables, stored = tables_of(job), set(job.readings.values_list("name", flat=True))
    for name in tables:
        if name not in stored:
            recorder.store(name, tables[name], complete=True)
    return bool(tables)


def _serve(lease: Lease, bench: Bench, desk: Desk, session: Session) -> None:
    job, checked = lease.job, 0.0
    while not stopping.is_set():
        lease.check()
        if time.monotonic() - checked > 1:
            checked = time.monotonic()
            watched = Job.objects.filter(pk=job.pk, seen_at__gt=clock.now() - timedelta(seconds=UNATTENDED_S))
            overstayed = (
                bench.copy_of_id
                and job.started_at
                and (clock.now() - job.started_at).total_seconds() > PRACTICE_S
            )
            if overstayed or not may_work(job.owner, bench) or not watched.exists():
                return
        for command in HandCommand.objects.filter(job=job, reply__isnull=True):
            reply = desk.do(session, command.action, command.value)
            if not HandCommand.objects.filter(pk=command.pk, job__lease=lease.token).update(reply=reply):
                raise LeaseLost
            ring(f"reply:{command.pk}")
            if command.action == "finish":
                return
        listen(f"hand:{job.pk}")

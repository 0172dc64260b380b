import threading
from datetime import timedelta

import pytest
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from instruments.simulators.common import SimulatedCarriage, SimulatedSource
from measurements.errors import Conflict, NotAllowed, TooMany
from measurements.jobs.models import Job, State
from measurements.jobs.operations import cancel_job
from measurements.jobs.queue import place_in_queue
from measurements.jobs.worker import acquisition, analysis, sweeping
from measurements.jobs.worker.lease import LeaseLost
from measurements.jobs.worker.station import open_bench
from tests.support.jobs import measure, submit, work


def expire(job):
    Job.objects.filter(pk=job.pk).update(lease_expires_at=timezone.now() - timedelta(seconds=1))


@pytest.fixture
def sources(monkeypatch):
    """Every simulated source that is switched on during the test."""
    seen, switch_on = set(), SimulatedSource.switch_on
    monkeypatch.setattr(
        SimulatedSource, "switch_on", lambda self, power: (seen.add(self), switch_on(self, power))
    )
    return seen


def during_the_scan(monkeypatch, action):
    """Run `action` at the fiftieth step of the carriage."""
    steps, move_to = iter(range(10**6)), SimulatedCarriage.move_to

    def move(self, position_m):
        if next(steps) == 50:
            action()
        return move_to(self, position_m)

    monkeypatch.setattr(SimulatedCarriage, "move_to", move)


def test_users_take_turns(bench, student, student2, instructor):
    a1, a2, a3 = (submit(student) for _ in range(3))
    b1, b2 = (submit(student2) for _ in range(2))
    c1 = submit(instructor)
    expected = [a1, b1, c1, a2, b2, a3]
    assert [place_in_queue(job) for job in expected] == [1, 2, 3, 4, 5, 6]
    work(a1)
    assert list(Job.objects.order_by("started_at")) == expected


def test_past_use_is_not_held_against_a_user(bench, student, student2):
    for _ in range(3):
        measure(student)
    newcomer = [submit(student2) for _ in range(3)]
    assert place_in_queue(submit(student)) == 3 < place_in_queue(newcomer[-1])


def test_the_cap_is_twenty_queued_jobs_each(bench, student, student2):
    jobs = [submit(student) for _ in range(20)]
    with pytest.raises(TooMany, match="20 jobs queued"):
        submit(student)
    submit(student2)
    cancel_job(student, jobs[0])
    assert submit(student).state == State.QUEUED


def test_a_duplicate_message_finds_the_job_claimed(bench, student):
    job, later = submit(student), submit(student)
    assert acquisition.claim(bench.pk)[0].job == job
    acquisition.serve_bench(bench.pk)
    assert not job.readings.exists()
    assert Job.objects.get(pk=later.pk).state == State.QUEUED


def test_the_database_allows_one_job_on_a_bench(bench, student):
    submit(student), submit(student)
    with pytest.raises(IntegrityError), transaction.atomic():
        Job.objects.update(state=State.ACQUIRING)


def test_of_many_workers_one_gets_the_bench(transactional_db, bench, student):
    for _ in range(4):
        submit(student)
    claims, start = [], threading.Barrier(8)

    def worker():
        start.wait()
        claims.append(acquisition.claim(bench.pk))
        connection.close()

    threads = [threading.Thread(target=worker) for _ in range(8)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert (len(claims), sum(claim is not None for claim in claims)) == (8, 1)


def test_a_lapsed_job_fails_and_is_not_acquired_again(bench, student):
    job, following = submit(student), submit(student)
    acquisition.claim(bench.pk)
    expire(job)
    assert work(job).state == State.FAILED
    assert "worker was lost" in job.error
    assert not job.readings.exists()
    assert work(following).state == State.SUCCEEDED


def test_a_worker_without_its_lease_can_neither_write_nor_drive(bench, student):
    job = submit(student)
    lease = acquisition.claim(bench.pk)[0]
    with pytest.raises(LeaseLost), open_bench(bench, [], lease) as instruments:
        expire(job)
        with pytest.raises(LeaseLost), lease.writing():
            pytest.fail("the transaction must not open")
        with pytest.raises(LeaseLost):
            instruments["carriage"].move_to(0.1)
    with pytest.raises(LeaseLost):
        lease.release(State.SUCCEEDED)


def test_a_frozen_worker_knows_by_its_own_clock(bench, student):
    submit(student)
    lease = acquisition.claim(bench.pk)[0]
    lease._renewed -= lease.length_s * 0.7
    with pytest.raises(LeaseLost):
        lease.check()
    lease.check_safe()


def test_cancelling_a_running_job_keeps_its_readings_and_switches_off(
    transactional_db, bench, student, sources, monkeypatch, settings
):
    job = submit(student)
    during_the_scan(monkeypatch, lambda: cancel_job(student, job))
    settings.PACE = 0.5
    assert work(job).state == State.CANCELLED
    assert [source.power_w for source in sources] == [0]
    reading = job.readings.get()
    assert not reading.complete
    assert 50 <= len(reading.table()["i_v"]) < 201
    assert not bench.calibrations.exists()


def test_a_crash_in_a_driver_switches_off_and_hides_its_details(bench, student, sources, monkeypatch):
    during_the_scan(monkeypatch, lambda: 1 / 0)
    job = work(submit(student))
    assert (job.state, [source.power_w for source in sources]) == (State.FAILED, [0])
    assert "unexpected error" in job.error


def test_the_time_limit_ends_a_job(bench, student, sources, settings):
    bench.time_limit_s, settings.PACE = 1, 1
    bench.save()
    job = work(submit(student))
    assert (job.state, [source.power_w for source in sources]) == (State.FAILED, [0])
    assert "time limit of 1 s" in job.error
    assert 0 < job.progress < 1


def test_who_may_cancel_what(bench, student, instructor, administrator):
    job = submit(student)
    with pytest.raises(NotAllowed):
        cancel_job(instructor, job)
    assert cancel_job(administrator, job).state == State.CANCELLED
    assert not work(job).readings.exists()
    with pytest.raises(Conflict, match="already succeeded"):
        cancel_job(student, measure(student))


def test_the_sweep_sends_lost_messages_again(bench, student, monkeypatch):
    sent = []
    monkeypatch.setattr(sweeping, "wake_bench", sent.append)
    monkeypatch.setattr(sweeping, "wake_lane", sent.append)
    job = submit(student)
    sweeping.sweep()
    acquisition.claim(bench.pk)
    sweeping.sweep()
    assert sent == [bench]
    expire(job)
    sweeping.sweep()
    submit(student, parameters={"uncertainty": "monte-carlo"})
    acquisition.serve_bench(bench.pk)
    sweeping.sweep()
    assert sent == [bench, bench, "analysis"]


def test_a_lost_analysis_is_tried_again_but_not_for_ever(bench, student):
    for losses, state in ((1, State.SUCCEEDED), (3, State.FAILED)):
        job = submit(student, parameters={"uncertainty": "monte-carlo", "trials": 100})
        acquisition.serve_bench(bench.pk)
        for _ in range(losses):
            assert analysis.claim().job == job
            expire(job)
        assert work(job).state == state

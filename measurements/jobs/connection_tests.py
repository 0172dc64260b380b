"""Asking a bench's worker to try its instruments."""

from labsite.accounts.models import User
from measurements.inventory.bench_file import require_administrator
from measurements.inventory.models import Bench
from measurements.jobs.models import Job, Kind
from measurements.jobs.queue import bench_lane, enqueue


def last_test(bench: Bench) -> Job | None:
    return bench.jobs.filter(kind=Kind.CONNECTION_TEST).first()


def request_test(user: User, bench: Bench) -> Job:
    """It takes the bench's lease as any job does, and also runs on a bench that is out of service."""
    require_administrator(user)
    if (earlier := last_test(bench)) and earlier.active:
        return earlier
    job = Job(
        owner=user, kind=Kind.CONNECTION_TEST, bench=bench, lane=bench_lane(bench), simulated=bench.simulated
    )
    return enqueue(job, capped=False)

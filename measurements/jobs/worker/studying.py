"""Running accuracy studies."""

import time

from measurements.jobs.models import STUDY_LANE
from measurements.jobs.studies import study_on
from measurements.jobs.worker import analysis
from measurements.jobs.worker.lease import Lease, LeaseLost, stopping
from measurements.methods import get_method
from measurements.studies import StudyParameters

TIME_LIMIT_S = 3600


def serve_studies() -> None:
    while not stopping.is_set() and (lease := analysis.claim(STUDY_LANE, TIME_LIMIT_S)):
        with lease.held():
            _run(lease)


def _run(lease: Lease) -> None:
    job, reported = lease.job, 0.0

    def progress(fraction: float, step: str) -> None:
        nonlocal reported
        lease.check()
        if stopping.is_set():
            raise LeaseLost  # it is seeded, so the next worker gets the same result from the start
        if time.monotonic() - reported > 0.3:
            lease.update(progress=fraction, step=step)
            reported = time.monotonic()

    analysis.check_attempts(lease)
    assert job.bench is not None
    result = study_on(job.bench, get_method(job.method)).run(StudyParameters.parse(job.parameters), progress)
    analysis.succeed(lease, result, {"bench": job.bench.slug, "simulated": True}, {})

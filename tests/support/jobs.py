"""Jobs worked off in the test's own process, by the functions that a worker runs."""

from measurements.jobs.operations import submit_job
from measurements.jobs.worker.acquisition import serve_bench
from measurements.jobs.worker.analysis import serve_analysis
from measurements.jobs.worker.studying import serve_studies

EXAMPLE = {"method": "quadrature-line", "bench": "vector-slotted-line", "device": "vswr-1-4"}


def submit(user, **changes):
    return submit_job(user, **EXAMPLE | changes)


def work(job):
    if job.bench_id:
        serve_bench(job.bench_id)
    serve_analysis()
    serve_studies()
    job.refresh_from_db()
    return job


def measure(user, **changes):
    job = work(submit(user, **changes))
    assert job.state == "succeeded", job.error
    return job

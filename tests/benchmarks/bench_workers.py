"""The throughput of two workers against one, on benches that take their time."""

import time
from contextlib import ExitStack

import psutil

from tests.benchmarks.measuring import Figure, demo_lab
from tests.support.lab import eventually

PACE, THREADS, JOBS_TO_A_BENCH = 1, 2, 6
BENCHES = ["vector-slotted-line", *(f"vector-slotted-line-practice-{number}" for number in (1, 2, 3))]


def jobs_a_second(lab, each):
    began = time.perf_counter()
    numbers = [
        lab.student.submit(bench=bench, parameters={"points": 21}) for _ in range(each) for bench in BENCHES
    ]
    for number in numbers:
        lab.wait_for("SELECT 1 FROM jobs_job WHERE id = %s AND state = 'succeeded'", number)
    return len(numbers) / (time.perf_counter() - began)


def run():
    """A worker drives 256 benches at once unless told otherwise. These get two threads, so that they are the limit."""
    with demo_lab(PACE, SMITHLAB_MAX_QUEUED_JOBS=100) as lab, ExitStack() as stack:
        jobs_a_second(lab, 1)  # calibrates
        launcher = psutil.Process(lab.process.pid)
        launcher.suspend()  # or it would start its own worker again
        stack.callback(launcher.resume)
        lab.child("worker-benches").terminate()
        rates = []
        for _ in range(2):
            worker = stack.enter_context(
                lab.worker("--queue", "benches", "--threads", str(THREADS), "--pace", str(PACE))
            )
            ready = "SELECT 1 FROM jobs_worker WHERE name LIKE %s"
            eventually(lambda pid=worker.pid: lab.database.execute(ready, [f"benches.{pid}@%"]).fetchone())  # noqa: B023
            rates.append(jobs_a_second(lab, JOBS_TO_A_BENCH))
        detail = f"{60 * rates[1]:.0f} jobs a minute against {60 * rates[0]:.0f}"
        yield Figure(
            "Throughput of two workers, against one", rates[1] / rates[0], at_least=1.8, detail=detail
        )

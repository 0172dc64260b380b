"""Celery's entry points. Each looks in the database for work, and does nothing if there is none."""

import gc
from typing import Any

from celery import shared_task
from celery.signals import worker_ready, worker_shutdown, worker_shutting_down

from measurements.jobs.worker import acquisition, analysis, heartbeat, studying, sweeping
from measurements.jobs.worker.lease import stopping

serve_bench = shared_task(name="jobs.serve_bench")(acquisition.serve_bench)
serve_analysis = shared_task(name="jobs.serve_analysis")(analysis.serve_analysis)
serve_studies = shared_task(name="jobs.serve_studies")(studying.serve_studies)
sweep = shared_task(name="jobs.sweep")(sweeping.sweep)


@worker_ready.connect
def _catch_up(sender: Any, **_: Any) -> None:
    heartbeat.queues[:] = sorted(sender.app.amqp.queues.consume_from)
    heartbeat.start(sender.hostname)
    gc.freeze()  # what is loaded by now stays, so the collector need not walk it again
    gc.set_threshold(2000)  # garbage here may hold large arrays
    sweep.delay()


@worker_shutting_down.connect
def _stop(**_: Any) -> None:
    stopping.set()


@worker_shutdown.connect
def _leave(sender: Any, **_: Any) -> None:
    heartbeat.leave(sender.hostname)

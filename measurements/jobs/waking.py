"""Messages to workers. Each says only "look at this queue", so a lost or doubled one does no harm."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from celery import current_app
from django.db import transaction
from kombu.exceptions import KombuError
from redis import RedisError

from measurements.inventory.models import Bench

log = logging.getLogger(__name__)
BROKER_ERRORS = (KombuError, RedisError, OSError)
STALE_S = 60


@contextmanager
def broker() -> Iterator[Any]:
    """A connection that fails at once when the broker is down, where Celery's own would wait for it."""
    with current_app.pool.acquire(block=True, timeout=2) as link:
        try:
            link.transport_options["max_retries"] = 0
            yield link.ensure_connection(max_retries=0)
        except BROKER_ERRORS:
            link.collect()
            raise


def wake(task: str, queue: str, *arguments: int) -> None:
    """Send a message once the transaction has committed. If it cannot be sent, the sweep sends it later."""

    def send() -> None:
        try:
            with broker() as link:
                current_app.send_task(
                    task, arguments, queue=queue, expires=STALE_S, connection=link, ignore_result=True
                )
        except BROKER_ERRORS as error:
            log.warning("The broker took no message (%s). The work waits in the database.", error)

    transaction.on_commit(send)


def wake_bench(bench: Bench) -> None:
    wake("jobs.serve_bench", bench.queue, bench.pk)


def wake_lane(lane: str) -> None:
    """For the lanes that need no bench."""
    wake(f"jobs.serve_{lane}", lane)

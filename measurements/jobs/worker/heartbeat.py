"""A worker's report that it is running."""

import logging
import threading
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import Error
from django.db.models.functions import Now

from measurements import __version__
from measurements.jobs.models import Worker
from measurements.jobs.worker.lease import stopping
from measurements.records import return_connection

queues: list[str] = []  # what this process serves; empty outside a worker


def start(name: str) -> None:
    _report(name)
    threading.Thread(target=_keep_reporting, args=(name,), daemon=True).start()


def leave(name: str) -> None:
    with suppress(Error):
        Worker.objects.filter(name=name).delete()


def _keep_reporting(name: str) -> None:
    while not stopping.wait(settings.SWEEP_S):
        _report(name)


def _report(name: str) -> None:
    values = {
        "queues": queues,
        "version": __version__,
        "expires_at": Now() + timedelta(seconds=3 * settings.SWEEP_S),
    }
    try:
        if not Worker.objects.filter(name=name).update(**values):
            Worker.objects.create(name=name, **values)
    except Error as error:
        logging.getLogger(__name__).warning("The worker could not report itself: %s", error)
    finally:
        return_connection()

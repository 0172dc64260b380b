"""Run the scheduler alone. It has a worker look for lost messages and lapsed leases."""

import logging.config
import os
from argparse import ArgumentParser, Namespace

from labsite import environment
from labsite.commands import add_data_dir, require_service

HEARTBEAT = "scheduler-heartbeat"


def add_arguments(parser: ArgumentParser) -> None:
    add_data_dir(parser)


def run(options: Namespace) -> None:
    require_service("REDIS_URL")
    from celery.signals import after_task_publish
    from django.conf import settings

    logging.config.dictConfig(settings.LOGGING)
    del os.environ[
        "DJANGO_SETTINGS_MODULE"
    ]  # or Celery would load every app, to send only the names of tasks
    from labsite.celery import app

    folder = environment.data_dir()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    after_task_publish.connect(lambda **_: (folder / HEARTBEAT).touch(), weak=False)
    app.start(["--quiet", "beat"])

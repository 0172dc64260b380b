"""Run the scheduler alone. It has a worker look for lost messages and lapsed leases."""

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

    from labsite.celery import app

    folder = environment.data_dir()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    after_task_publish.connect(lambda **_: (folder / HEARTBEAT).touch(), weak=False)
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    app.start(["--quiet", "beat"])

"""Run a worker alone. It drives benches and analyses readings."""

import os
import socket
import warnings
from argparse import ArgumentParser, Namespace

from labsite.commands import add_data_dir, add_pace, require_service

# A bench's thread mostly waits for instruments. An analysis computes, and needs memory.
THREADS = {"benches": 256, "analysis": 2, "studies": 1}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--queue", action="append", choices=THREADS, help="serve only this kind of work; may be repeated"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="how many jobs to work on at once")
    add_pace(parser)
    add_data_dir(parser)


def run(options: Namespace) -> None:
    require_service("DATABASE_URL")
    require_service("REDIS_URL")
    if options.pace is not None:
        os.environ["SMITHLAB_PACE"] = str(options.pace)
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # the checks would load every page's code into the worker
    warnings.filterwarnings(
        "ignore", "You're running the worker with superuser"
    )  # its concern is pickle, which is off
    from labsite.celery import app

    queues = options.queue or list(THREADS)
    if queues == ["studies"] and hasattr(os, "nice"):
        os.nice(15)  # a study gets only the processor time that measurements leave
    app.worker_main(
        [
            "--quiet",
            "worker",
            "--pool=threads",  # the one pool that runs everywhere, and whose tasks can make a bench safe on shutdown
            f"--concurrency={options.threads or sum(THREADS[queue] for queue in queues)}",
            f"--queues={','.join(queues)}",
            f"--hostname={'+'.join(queues)}.{os.getpid()}@{socket.gethostname()}",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
    )

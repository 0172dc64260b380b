"""Run a worker alone. It drives benches and analyses readings."""

import os
import socket
import time
import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from labsite.commands import add_data_dir, add_pace, require_database, require_service
from measurements.errors import LabError

# A bench's thread mostly waits for instruments. An analysis computes, and needs memory.
THREADS = {"benches": 256, "analysis": 2, "studies": 1}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--queue", action="append", choices=THREADS, help="serve only this kind of work; may be repeated"
    )
    parser.add_argument(
        "--bench",
        action="append",
        metavar="SLUG",
        help="serve only this bench, as its lab computer; may be repeated",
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
    from celery.signals import worker_ready

    from labsite.celery import app

    _let_locks_lapse()
    kinds = options.queue or ([] if options.bench else list(THREADS))
    queues = [*kinds, *_own(options.bench or [])]
    if hasattr(os, "nice"):  # pages come before measurements, and those before studies
        worker_ready.connect(lambda **_: _give_way(10 if queues == ["studies"] else 5), weak=False)
    app.worker_main(
        [
            "--quiet",
            "worker",
            "--pool=threads",  # the one pool that runs everywhere, and whose tasks can make a bench safe on shutdown
            f"--concurrency={options.threads or sum(THREADS.get(queue, 2) for queue in queues)}",
            f"--queues={','.join(queues)}",
            f"--hostname={'+'.join([*kinds, *(options.bench or [])])[:200]}.{os.getpid()}@{socket.gethostname()}",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
    )


def _give_way(niceness: int) -> None:
    """Linux may share the processors between sessions first, and `up` gives each part a session of its own."""
    os.nice(niceness)
    if os.getsid(0) != os.getpid():
        return
    for _ in range(5):
        try:
            Path("/proc/self/autogroup").write_text(str(niceness))
        except BlockingIOError:  # it takes one such change in a tenth of a second
            time.sleep(0.1)
            continue
        except OSError:
            pass
        return


def _let_locks_lapse() -> None:
    """A worker that freezes, or loses its link, within a transaction must not hold a bench's rows for ever."""
    from django.conf import settings

    options: Any = settings.DATABASES["default"]["OPTIONS"]
    limit = f"-c idle_in_transaction_session_timeout={1000 * settings.LEASE_S:.0f}"
    options["options"] = f"{limit} {options.get('options', '')}".strip()


def _own(slugs: list[str]) -> list[str]:
    """The queues of these benches, which no other kind of worker serves from now on."""
    if not slugs:
        return []
    require_database()
    from labsite.migrating import require_current
    from measurements.inventory.models import Bench

    require_current()
    benches = Bench.objects.filter(slug__in=slugs)
    if unknown := set(slugs) - {bench.slug for bench in benches}:
        known = ", ".join(Bench.objects.filter(copy_of=None).values_list("slug", flat=True)) or "none yet"
        raise LabError(f"There is no bench “{min(unknown)}”. The lab has: {known}.")
    benches.update(own_worker=True)
    print(f"Serving {', '.join(slugs)}. Ctrl-C stops the worker.", flush=True)
    return [bench.queue for bench in benches.all()]

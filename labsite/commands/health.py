"""Exit with 0 if a part of the lab on this machine is working. For the health checks of containers."""

import socket
import time
import urllib.request
from argparse import ArgumentParser, Namespace

from labsite import environment
from labsite.commands import add_data_dir, require_database
from labsite.commands.scheduler import HEARTBEAT
from measurements.errors import LabError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("part", choices=("web", "worker", "scheduler"))
    parser.add_argument("--port", type=int, default=8000, help="of the web server")
    add_data_dir(parser)


def is_healthy(address: str) -> bool:
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{address}/healthz", timeout=10
        ).close()
    except OSError:
        return False
    return True


def run(options: Namespace) -> None:
    if options.part == "web":
        address = f"http://127.0.0.1:{options.port}"
        working, problem = is_healthy(address), f"{address}/healthz does not answer with 200."
    elif options.part == "worker":
        require_database()
        from labsite.health import ping_workers

        working = bool(ping_workers(f"*@{socket.gethostname()}"))
        problem = "No worker on this machine answers."
    else:
        heartbeat = environment.data_dir() / HEARTBEAT
        working = heartbeat.exists() and time.time() - heartbeat.stat().st_mtime < 60
        problem = "The scheduler has not been running in the last minute."
    if not working:
        raise LabError(problem)

"""Start database, broker, workers, scheduler and web server, and keep them running until Ctrl-C."""

import os
import subprocess
from argparse import ArgumentParser, Namespace

from labsite import environment
from labsite.commands import add_address, add_data_dir, add_pace
from labsite.commands.health import is_healthy
from labsite.commands.worker import THREADS
from labsite.launcher.address import listen
from labsite.launcher.children import Child, Stopped, Supervisor, smithlab
from labsite.launcher.services import running_services
from measurements.errors import LabError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--demo", action="store_true", help="add simulated benches, devices and accounts")
    add_address(parser)
    add_data_dir(parser)
    add_pace(parser)


def run(options: Namespace) -> None:
    if options.pace is not None:
        os.environ["SMITHLAB_PACE"] = str(options.pace)
    try:
        with Supervisor(environment.data_dir()) as supervisor:
            supervisor.handle_signals()
            listener, address = listen(options.host, options.port)
            environment.secret_key(create=True)
            with listener, running_services(supervisor) as urls:
                os.environ.update(urls, SMITHLAB_DATA_DIR=str(supervisor.folder), SMITHLAB_ADDRESS=address)
                public = os.environ.get("SMITHLAB_URL", address).rstrip("/")
                welcome = _prepare(supervisor, public, options.demo)
                for queue in THREADS:
                    supervisor.start(Child(f"worker-{queue}", smithlab("worker", "--queue", queue)))
                supervisor.start(Child("scheduler", smithlab("scheduler")))
                web = smithlab("web", "--socket", str(listener.fileno()))
                supervisor.start(Child("web", web, files=(listener.fileno(),)))
                supervisor.wait_until(lambda: is_healthy(address), "the web server and a worker")
                print(
                    f"SmithLab is running at {public}/\n\n{welcome}Logs are in {supervisor.logs}. "
                    "Ctrl-C stops the lab.",
                    flush=True,
                )
                supervisor.watch()
    except Stopped:
        print("SmithLab has stopped.", flush=True)


def _prepare(supervisor: Supervisor, address: str, demo: bool) -> str:
    child = Child("prepare", smithlab("prepare", "--address", address, *["--demo"] * demo))
    done: subprocess.CompletedProcess[str] = supervisor.run_once(child)
    if done.returncode:
        raise LabError(done.stderr.strip().removeprefix("smithlab: "))
    return f"{done.stdout}\n" if done.stdout else ""

"""Migrate the database, then run the web server alone."""

import gc
import os
import subprocess
import sys
import warnings
from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import Any

from labsite import environment
from labsite.commands import add_address, add_data_dir, require_service
from labsite.launcher.address import listen
from labsite.launcher.children import smithlab


def add_arguments(parser: ArgumentParser) -> None:
    add_address(parser)
    add_data_dir(parser)
    parser.add_argument("--demo", action="store_true", help="add simulated benches, devices and accounts")
    parser.add_argument("--socket", type=int, help=SUPPRESS)  # from `up`, which has bound it and migrated


def run(options: Namespace) -> None:
    from gunicorn.app.base import BaseApplication

    require_service("DATABASE_URL")
    require_service("REDIS_URL")
    environment.secret_key(create=True)
    if options.socket is None:
        listener, address = listen(options.host, options.port)
        options.socket = listener.detach()
        if code := subprocess.call(smithlab("prepare", "--address", address, *["--demo"] * options.demo)):
            sys.exit(code)
        print(f"SmithLab is at {address}/", flush=True)
    config = {
        "bind": f"fd://{options.socket}",
        "workers": max(1, int(environment.number("SMITHLAB_WEB_PROCESSES", min(os.cpu_count() or 1, 2)))),
        "worker_class": "gthread",
        "threads": 8,
        "preload_app": True,  # the processes share what is loaded
        "graceful_timeout": 3,
        "loglevel": "warning",
        "control_socket_disable": True,
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name in config.keys() & self.cfg.settings.keys():
                self.cfg.set(name, config[name])

        def load(self) -> Any:
            from django.core.wsgi import get_wsgi_application
            from django.urls import resolve

            with warnings.catch_warnings(action="ignore"):
                application = get_wsgi_application()
            resolve("/healthz")  # loads every view now, and not in the first user's request
            sys.setswitchinterval(0.001)  # or each query of a light page waits 5 ms behind a heavy one
            gc.set_threshold(20_000)  # most of a request's objects are gone before the collector looks
            gc.freeze()  # what is loaded by now stays, so the collector need not walk it again
            return application

    Server().run()

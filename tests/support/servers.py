"""The distribution's own PostgreSQL and Redis, on loopback TCP with passwords."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg

from labsite.launcher.postgres import server_account
from tests.support.lab import eventually, free_port
from tests.support.needs import need


@contextmanager
def running(command, stop=signal.SIGTERM, **options):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(stop)
            process.wait(60)


@contextmanager
def system_servers(host="127.0.0.1"):
    """Gives DATABASE_URL and REDIS_URL."""
    postgres = need(
        sorted(Path("/usr/lib/postgresql").glob("*/bin")), "Debian's postgresql is not installed"
    )[-1]
    need(shutil.which("redis-server"), "Debian's redis-server is not installed")
    password, pg_port, redis_port = secrets.token_hex(), str(free_port()), str(free_port())
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if account := server_account():
            os.chown(folder, account["user"], account["group"])
        Path(folder, "password").write_text(password)
        setup = [
            "-D",
            "data",
            "-U",
            "smithlab",
            "--auth=scram-sha-256",
            "--pwfile=password",
            "-E",
            "UTF8",
            "--locale=C.UTF-8",
            "-N",
        ]
        subprocess.run([postgres / "initdb", *setup], check=True, **quiet, **account)
        with Path(folder, "data", "pg_hba.conf").open("a") as rules:
            rules.write("host all all samenet scram-sha-256\n")
        server = f"postgresql://smithlab:{password}@{host}:{pg_port}"
        with (
            running(
                [postgres / "postgres", "-D", "data", "-h", host, "-p", pg_port, "-k", folder],
                signal.SIGINT,
                **quiet,
                **account,
            ),
            running(
                ["redis-server", "--bind", host, "--port", redis_port, "--requirepass", password], **quiet
            ),
        ):
            eventually(
                lambda: not subprocess.call([postgres / "pg_isready", "-h", host, "-p", pg_port], **quiet)
            )
            with psycopg.connect(f"{server}/postgres", autocommit=True) as link:
                link.execute("CREATE DATABASE smithlab")
            yield {
                "DATABASE_URL": f"{server}/smithlab",
                "REDIS_URL": f"redis://:{password}@{host}:{redis_port}/0",
            }

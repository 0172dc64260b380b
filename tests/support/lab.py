"""A lab started the way a user starts it, and a client for its API."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import requests

ROOT = Path(__file__).parents[2]
SMITHLAB = [sys.executable, str(ROOT / "manage.py")]


def clean_environment(**extra):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("SMITHLAB_", "DJANGO_", "CELERY_"))}
    return kept | {name: str(value) for name, value in extra.items()}


def smithlab(*arguments, env=None, **options):
    command = [*SMITHLAB, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env=clean_environment(**env or {}), timeout=120, **options
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, timeout_s=60, pause_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        time.sleep(pause_s)
    return found


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def healthy(url):
    try:
        return requests.get(f"{url}/healthz", timeout=20).ok
    except requests.ConnectionError:
        return False


class Api(requests.Session):
    def __init__(self, url, token):
        super().__init__()
        self.base, self.trust_env = f"{url}/api/v1/", False
        self.headers["Authorization"] = f"Token {token}"

    def request(self, method, url, **options):
        return super().request(method, self.base + url, timeout=60, **options)

    def status(self, bench):
        return self.get(f"benches/{bench}/").json()["status"]

    def submit(self, method="quadrature-line", bench="vector-slotted-line", device="vswr-1-4", **more):
        reply = self.post("jobs/", json={"method": method, "bench": bench, "device": device, **more})
        assert reply.status_code == 201, reply.text
        return reply.json()["id"]

    def job(self, number):
        return self.get(f"jobs/{number}/").json()

    def wait(self, number, *states, timeout_s=90):
        states = states or ("succeeded", "failed", "cancelled")
        return eventually(lambda: (job := self.job(number)).get("state") in states and job, timeout_s)

    def result(self, number):
        job = self.wait(number)
        assert job["state"] == "succeeded", job["error"]
        return self.get(f"jobs/{number}/result/").json()


class RunningLab:
    def __init__(self, folder, *arguments, command=SMITHLAB, env=None, **options):
        self.folder, self.options = Path(folder), options
        self.command = [*command, "up", "--data-dir", str(folder), "--port", str(free_port()), *arguments]
        self.env = clean_environment(**env or {})

    def start(self):
        self._output = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = subprocess.Popen(
            self.command,
            env=self.env,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            **self.options,
        )
        try:
            eventually(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, 180)
            assert self.process.poll() is None, self.output
        except BaseException:
            self.stop()
            raise
        self.url = re.search(r"running at (\S+)/", self.output)[1]
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    @property
    def output(self):
        return os.pread(self._output.fileno(), 10**6, 0).decode()

    @property
    def accounts(self):
        return json.loads((self.folder / "demo-accounts.json").read_text())

    @property
    def urls(self):
        return json.loads((self.folder / "services.json").read_text())

    def api(self, account="student"):
        return Api(self.url, self.accounts[account]["token"])

    @contextmanager
    def worker(self, *arguments):
        """One more worker, as on a lab computer."""
        command = [*SMITHLAB, "worker", "--data-dir", str(self.folder), *arguments]
        with (
            (self.folder / "logs" / "further-workers.log").open("a") as log,
            subprocess.Popen(command, env=self.env, stdout=log, stderr=log) as process,
        ):
            try:
                yield process
            finally:
                process.terminate()

    def add_administrator(self):
        """For a lab without the demo."""
        code = (
            "from labsite.accounts import models, tokens;"
            "print(tokens.issue_token(models.User.objects.create(username='admin', role='administrator')))"
        )
        token = self.run("shell", "-v0", "-c", code).stdout.strip()
        (self.folder / "demo-accounts.json").write_text(json.dumps({"admin": {"token": token}}))

    def run(self, *arguments):
        """A command on this lab's database."""
        kept = {name: value for name, value in self.env.items() if name in ("DATABASE_URL", "REDIS_URL")}
        return smithlab(*arguments, env=kept | {"SMITHLAB_DATA_DIR": self.folder})

    def pages(self, account="student"):
        session, known = requests.Session(), self.accounts[account]
        page = session.get(f"{self.url}/accounts/login/").text
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page)[1]
        form = {"login": known["username"], "password": known["password"], "csrfmiddlewaretoken": token}
        assert session.post(f"{self.url}/accounts/login/", form).url == f"{self.url}/"
        return session

    def import_bench(self, text):
        reply = self.api("admin").post("benches/", {"replace": True}, files={"file": ("bench.toml", text)})
        assert reply.status_code == 201, reply.text

    def child(self, name):
        return psutil.Process(json.loads((self.folder / "processes.json").read_text())[name]["pid"])

    def processes(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

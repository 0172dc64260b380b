"""The launcher, with real processes."""

import os
import re
import signal
import socket
import stat
from contextlib import suppress

import psutil
import pytest
import redis
import requests

from tests.support.lab import RunningLab, alive, eventually, healthy, smithlab


@pytest.fixture(scope="module")
def paced(tmp_path_factory, demo_folder):
    folder = tmp_path_factory.mktemp("up") / ("a long name, with spaces " * 4)
    with RunningLab(demo_folder(folder), "--demo", "--pace", "0.05", env={"SMITHLAB_LEASE_S": 5}) as running:
        yield running


def start_a_long_job(api):
    number = api.submit(
        parameters={"repeats": 10, "points": 1001, "frequency_hz": [1e9, 2e9]}, recalibrate=True
    )
    eventually(lambda: api.job(number)["progress"] > 0)
    return number


def test_only_the_web_server_has_a_port_and_secrets_are_private(lab):
    listening = {
        c.laddr for process in lab.processes() for c in process.net_connections() if c.status == "LISTEN"
    }
    assert {f"http://{host}:{port}" for host, port in listening} == {lab.url}
    assert lab.url.startswith("http://127.0.0.1:")
    for name in ("demo-accounts.json", "secret-key"):
        assert stat.S_IMODE((lab.folder / name).stat().st_mode) == 0o600
    assert list(lab.accounts) == ["student", "student2", "instructor", "metrologist", "admin"]
    assert all(account["password"] in lab.output for account in lab.accounts.values())


def test_a_second_up_and_a_taken_port_are_refused(lab, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for folder, cause in ((lab.folder, "already running"), (tmp_path, f"Port {port} is already in use")):
            done = smithlab("up", "--data-dir", folder, "--port", port)
            assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
            assert cause in done.stderr
    assert healthy(lab.url)


@pytest.mark.parametrize("name", ["web", "scheduler"])  # the run of faults kills the others
def test_a_child_that_dies_is_restarted(paced, name):
    child = paced.child(name)
    child.kill()

    def replaced():
        with suppress(psutil.NoSuchProcess, KeyError):
            return paced.child(name) != child

    eventually(lambda: f"{name} ended" in paced.output and replaced())
    eventually(lambda: healthy(paced.url))
    assert paced.api().result(paced.api().submit())["quantities"]["vswr"]["value"][0] == pytest.approx(
        1.4, abs=0.02
    )


def test_a_killed_worker_fails_its_job_and_lost_messages_are_sent_again(paced):
    api = paced.api()
    running, waiting = start_a_long_job(api), api.submit()
    paced.child("worker-benches").kill()
    redis.Redis.from_url(paced.urls["REDIS_URL"]).flushall()
    assert "worker was lost" in api.wait(running)["error"]
    assert api.wait(waiting)["state"] == "succeeded"


def test_the_lab_comes_back_whole_after_being_killed_and_stops_cleanly(paced):
    api = paced.api()
    number, before = api.submit(), (paced.accounts, (paced.folder / "secret-key").read_text())
    result, old = api.result(number), paced.processes()
    paced.child("scheduler").suspend()  # stands for a child that outlives the launcher
    paced.process.kill()
    paced.process.wait()
    paced.start()
    assert not any(map(alive, old))
    assert (paced.accounts, (paced.folder / "secret-key").read_text()) == before
    assert api.result(number) == result

    running, processes = start_a_long_job(api), paced.processes()
    paced.process.send_signal(signal.SIGINT)
    assert paced.process.wait(60) == 0
    assert not any(map(alive, processes))
    assert "worker was stopped" in paced.start().api().job(running)["error"]


def test_without_demo_the_lab_is_empty_and_offers_an_administrator(tmp_path):
    with RunningLab(tmp_path) as empty:
        link = re.search(r"http\S+/set-up/\S+", empty.output)[0]
        assert f"create-admin NAME --data-dir {tmp_path}" in empty.output
        assert "first administrator" in requests.get(link).text
        assert "too short" in smithlab("create-admin", "boss", "--data-dir", tmp_path, input="x\n").stderr
        assert (
            smithlab("create-admin", "boss", "--data-dir", tmp_path, input="a standing wave\n").returncode
            == 0
        )
        assert requests.get(link).status_code == 403
        assert not (tmp_path / "demo-accounts.json").exists()
        assert os.geteuid() != 0 or empty.child("postgres").uids().real != 0
        processes = empty.processes()
    assert empty.process.returncode == 0
    assert not psutil.wait_procs(filter(alive, processes), timeout=5)[1]


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        ({"DATABASE_URL": "sqlite:///lab.db"}, "must name a PostgreSQL database"),
        ({"DATABASE_URL": "postgresql://lab:hunter2@%2Fnowhere/lab"}, "PostgreSQL does not answer"),
        ({"REDIS_URL": "unix:///nowhere"}, "Redis does not answer"),
    ],
)
def test_a_server_that_does_not_answer_is_named(tmp_path, env, cause):
    done = smithlab("up", "--data-dir", tmp_path, "--port", 0, env=env)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert cause in done.stderr
    assert "hunter2" not in done.stderr

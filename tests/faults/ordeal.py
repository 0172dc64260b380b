"""A lab under a steady stream of jobs, and the things that can befall it."""

import random
import re
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import psycopg
import redis
import requests
from celery import Celery

from instruments.emulators.base import Fault
from instruments.emulators.tcp import on_loopback
from labsite.celery import broker_url
from tests.support.emulated import Room
from tests.support.lab import SMITHLAB, RunningLab, alive, eventually, healthy

LEASE_S = 5
SIMULATED = [
    {
        "method": "quadrature-line",
        "bench": "vector-slotted-line",
        "device": "vswr-1-4",
        "parameters": {"points": 21},
    },
    {"method": "power", "bench": "power", "device": "power-reference-1mw"},
    {"method": "attenuation", "bench": "attenuation", "device": "substitution-standard-10db"},
    {"method": "impedance-bridge", "bench": "impedance-bridge", "device": "bridge-vswr-2-0"},
]
# The database's own record of every change of state, which the lab knows nothing of.
WITNESS = """
    CREATE TABLE witness (at timestamptz, job bigint, bench bigint, old text, new text);
    CREATE FUNCTION witness() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO witness VALUES (clock_timestamp(), NEW.id, NEW.bench_id, OLD.state, NEW.state); RETURN NULL;
    END $$;
    CREATE TRIGGER witness AFTER UPDATE ON jobs_job FOR EACH ROW WHEN (OLD.state <> NEW.state)
        EXECUTE FUNCTION witness();
"""


class Ordeal(ExitStack):
    """Besides the simulated benches it has one whose instruments are emulators, and so outlive any worker."""

    def __init__(self, folder, seed):
        super().__init__()
        self.random, self.accepted, self.powers = random.Random(seed), {}, []
        env = {"SMITHLAB_LEASE_S": LEASE_S, "SMITHLAB_MAX_QUEUED_JOBS": 10**6}
        self.lab, self.second = RunningLab(folder, "--demo", "--pace", "0", env=env), None

    def begin(self):
        self.enter_context(self.lab)
        self.room = self.enter_context(Room("slotted-line", on_loopback))
        self.lab.import_bench(self.room.text.replace("own_worker = true", ""))
        self.query(WITNESS)
        self.callback(lambda: self.second and (self.second.kill(), self.second.wait()))
        self.keep_second_worker()

    def query(self, text, *values):
        with psycopg.connect(self.lab.urls["DATABASE_URL"], autocommit=True) as link:
            found = link.execute(text, values or None)
            return found.fetchall() if found.description else None

    def keep_second_worker(self):
        """As systemd would."""
        if self.second and self.second.poll() is None and not alive(psutil.Process(self.second.pid)):
            self.second.wait()  # it counts as running until the last of its threads has gone
        if self.second is None or self.second.poll() is not None:
            command = [*SMITHLAB, "worker", "--data-dir", self.lab.folder, "--pace", "0"]
            with (self.lab.folder / "logs" / "second.log").open("a") as log:
                self.second = subprocess.Popen(command, env=self.lab.env, stdout=log, stderr=log)

    def submit(self, api, key, request):
        """As a careful client does: the same key again, until the lab has answered."""

        def taken():
            with suppress(requests.RequestException):
                reply = api.post("jobs/", json=request, headers={"Idempotency-Key": key})
                assert reply.status_code in (201, 503), reply.text
                return reply.ok and reply.json()["id"]

        self.accepted[key] = eventually(taken, 180, 0.2)
        return self.accepted[key]

    def stream(self, name, count):
        """Starts a thread that submits jobs."""
        api = self.lab.api(self.random.choice(["student", "student2", "instructor"]))
        chosen = self.random.choices(SIMULATED, k=count)
        thread = threading.Thread(
            target=lambda: [self.submit(api, f"{name}-{n}", each) for n, each in enumerate(chosen)],
            daemon=True,
        )
        thread.start()
        return thread

    def catch_in_the_act(self):
        """The worker that has the emulated source on. It is held there until `let_go`."""
        self.powers.append(power := round(-5 - 0.01 * len(self.powers), 2))
        self.room.emulators["detector"].faults[:] = [Fault("slow", "READ", times=10**6, delay_s=0.2)]
        parameters = {"points": 21, "power_dbm": power}
        request = {"method": "quadrature-line", "bench": "motorised-line", "device": "line-unknown"}
        self.submit(self.lab.api("metrologist"), f"caught{power}", request | {"parameters": parameters})
        source, port = self.room.emulators["source"], int(re.search(r"::(\d+)::SOCKET", self.room.text)[1])
        eventually(lambda: self.room.radiates and source.state["power"] == power, 120)
        time.sleep(self.random.uniform(0, 0.5))
        workers = (self.lab.child("worker-benches"), psutil.Process(self.second.pid))
        return next(
            each for each in workers if any(c.raddr and c.raddr[1] == port for c in each.net_connections())
        )

    def let_go(self):
        self.room.emulators["detector"].faults.clear()

    def recover(self):
        self.let_go()
        self.keep_second_worker()
        eventually(lambda: healthy(self.lab.url), 120, 0.2)

    @contextmanager
    def without(self, name):
        """The launcher is held still meanwhile, or it would restart the server at once."""
        launcher, server = psutil.Process(self.lab.process.pid), self.lab.child(name)
        launcher.suspend()
        try:
            kill([server, *server.children()])
            yield
        finally:
            launcher.resume()

    def health(self):
        reply = requests.get(f"{self.lab.url}/healthz", timeout=60)
        return reply.status_code, [part for part, state in reply.json().items() if state == "down"]


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    eventually(lambda: not any(map(alive, processes)))


def kill_a_worker(ordeal):
    kill([ordeal.catch_in_the_act(), ordeal.lab.child("worker-analysis")])


def freeze_a_worker_past_its_lease(ordeal):
    worker = ordeal.catch_in_the_act()
    worker.suspend()
    try:
        ordeal.let_go()
        eventually(lambda: not ordeal.room.radiates)  # the other worker has made the bench safe
        ordeal.catch_in_the_act()
    finally:
        worker.resume()
    time.sleep(1)  # the thawed one now wakes beside a job that is not its own


def restart_redis(ordeal):
    pages, api = ordeal.lab.pages(), ordeal.lab.api()
    with ordeal.without("redis"):
        assert ordeal.health() == (503, ["broker", "worker"])
        assert all(pages.get(f"{ordeal.lab.url}/{path}").ok for path in ("", "benches/", "jobs/"))
        idle = {"method": "six-port", "bench": "six-port", "device": "vswr-2-0"}
        number = ordeal.submit(api, f"idle{len(ordeal.accepted)}", idle)
        time.sleep(1)
        assert api.job(number)["state"] == "queued"
    assert api.wait(number)["state"] == "succeeded"


def empty_redis(ordeal):
    with redis.Redis.from_url(ordeal.lab.urls["REDIS_URL"]) as client:
        for _ in range(10):
            client.flushall()
            time.sleep(ordeal.random.uniform(0, 0.3))


def duplicate_messages(ordeal):
    benches = [number for (number,) in ordeal.query("SELECT DISTINCT bench FROM witness")]
    ordeal.catch_in_the_act()
    with Celery(broker=broker_url(ordeal.lab.urls["REDIS_URL"]), set_as_current=False) as app:
        for bench in benches * 20:
            app.send_task("jobs.serve_bench", [bench], queue="benches")
            app.send_task("jobs.serve_analysis", queue="analysis")


def restart_postgres(ordeal):
    pages, api = ordeal.lab.pages(), ordeal.lab.api()
    ordeal.catch_in_the_act()
    with ordeal.without("postgres"):
        eventually(lambda: ordeal.health() == (503, ["database"]))
        for reply in (pages.get(f"{ordeal.lab.url}/jobs/"), api.get("jobs/")):
            assert reply.status_code == 503 and "database does not answer" in reply.text
        eventually(lambda: not ordeal.room.radiates)  # a worker that cannot renew its lease switches off


def kill_the_whole_lab(ordeal):
    ordeal.catch_in_the_act()
    kill([*ordeal.lab.processes(), psutil.Process(ordeal.second.pid)])
    ordeal.lab.process.wait()
    assert ordeal.room.radiates
    ordeal.lab.start()


FAULTS = [
    kill_a_worker,
    freeze_a_worker_past_its_lease,
    restart_redis,
    empty_redis,
    duplicate_messages,
    restart_postgres,
    kill_the_whole_lab,
]

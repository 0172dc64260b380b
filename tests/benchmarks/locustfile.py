"""Students at their browsers. `bench_load` runs this under Locust, and says in LOAD_PLAN who they are."""

import json
import os
import random
import re
import time
from pathlib import Path

import gevent
from locust import FastHttpUser, events, task

PLAN = json.loads(Path(os.environ["LOAD_PLAN"]).read_text())
records = []


@events.request.add_listener
def _record(name, response_time, exception, **_):
    records.append([time.time(), name, response_time, str(exception or "")])


@events.quitting.add_listener
def _save(**_):
    Path(PLAN["records"]).write_text(json.dumps(records))


class Student(FastHttpUser):
    """Browses and measures. A job's page stays open beside that, and polls as its own markup says."""

    def wait_time(self):
        return PLAN["think_s"] * self.random.uniform(0.5, 1.5)

    def on_start(self):
        session = PLAN["sessions"].pop()
        self.random, self.tab, self.done = random.Random(len(PLAN["sessions"])), None, []
        self.token = "a" * 32
        self.headers = {"Cookie": f"sessionid={session}; csrftoken={self.token}"}

    def on_stop(self):
        if self.tab:
            self.tab.kill()

    def ask(self, name, path, expected=200, data=None, **headers):
        options = {"name": name, "data": data, "headers": self.headers | headers, "allow_redirects": False}
        with self.client.request("POST" if data else "GET", path, catch_response=True, **options) as reply:
            if reply.status_code != expected:
                reply.failure(f"{reply.status_code} from {path}")
            return reply

    @task(8)
    def browse(self):
        method, bench, _ = self.random.choice(PLAN["examples"])
        pages = {
            "home": "/",
            "benches": "/benches/",
            "bench": f"/benches/{bench}/",
            "theory": f"/methods/{method}/",
            "jobs": "/jobs/",
            "calendar": f"/bookings/bench/{bench}/",
        } | ({"result": self.random.choice(self.done)} if self.done else {})
        self.ask(*self.random.choice(list(pages.items())))

    @task(2)
    def measure(self):
        if self.tab:
            return self.browse()
        method, bench, device = self.random.choice(PLAN["examples"])
        self.ask("form", path := f"/benches/{bench}/measure/{method}/")
        self.wait()
        reply = self.ask("submit", path, 302, {"csrfmiddlewaretoken": self.token, "device": device})
        if reply.status_code == 302:
            self.tab = gevent.spawn(self.watch, reply.headers["Location"])

    def watch(self, path):
        reply = self.ask("live", path)
        while every := re.search(r'hx-trigger="every (\d+)ms"', reply.text or ""):
            gevent.sleep(int(every[1]) / 1000)
            reply = self.ask("poll", f"{path}progress/", **{"HX-Request": "true"})
        self.ask("result", path)
        self.done.append(path)

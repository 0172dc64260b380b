"""What the benchmarks share."""

import statistics
import tempfile
import time
import tracemalloc
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg

from tests.support.lab import RunningLab


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = "×"
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def met(self):
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def __str__(self):
        target = (
            f"≤ {self.at_most:g}"
            if self.at_most is not None
            else f"≥ {self.at_least:g}"
            if self.at_least
            else ""
        )
        verdict = ("ok" if self.met else "MISSED") if target else ""
        return f"{self.name:58}{self.value:9.2f} {self.unit:3}{target:>8} {verdict:7}{self.detail}"


def ratio(name, seconds, baseline_s, **target):
    return Figure(
        name,
        seconds / baseline_s,
        detail=f"{seconds * 1e3:.1f} ms against {baseline_s * 1e3:.1f} ms",
        **target,
    )


def medians(*actions, rounds=7, warm_up=1):
    """The median seconds of each action. They take turns, so that a busy moment hits all alike."""
    times = [[] for _ in actions]
    for _ in range(warm_up + rounds):
        for action, taken in zip(actions, times, strict=True):
            start = time.perf_counter()
            action()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[warm_up:]) for taken in times]


def peak_mb(action):
    """The most memory that Python and NumPy hold during the action."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


class Lab(RunningLab):
    """A demo lab with one extra route and task: the floor under anything that goes through the queue."""

    def connect(self):
        self.database = psycopg.connect(self.urls["DATABASE_URL"], autocommit=True)
        self.student = self.api()
        self.database.execute(
            "CREATE TABLE IF NOT EXISTS floor (id bigserial PRIMARY KEY, done boolean DEFAULT false)"
        )

    def wait_for(self, query, *values):
        """Watch the row directly, so that the time holds exactly one GET."""
        deadline = time.monotonic() + 120
        while not self.database.execute(query, values).fetchone():
            assert time.monotonic() < deadline
            time.sleep(0.001)

    def floor(self):
        number = self.student.post("floor/", json={}).json()["id"]
        self.wait_for("SELECT 1 FROM floor WHERE id = %s AND done", number)
        assert self.student.get(f"floor/?id={number}").json()["done"]

    def job(self, **request):
        number = self.student.submit(**request)
        self.wait_for("SELECT 1 FROM jobs_job WHERE id = %s AND finished_at IS NOT NULL", number)
        assert self.student.get(f"jobs/{number}/result/").ok


@contextmanager
def demo_lab(pace=0, **env):
    env = {"DJANGO_SETTINGS_MODULE": "tests.benchmarks.floor.settings", **env}
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(Path(folder) / "lab", "--demo", "--pace", str(pace), env=env) as lab,
    ):
        lab.connect()
        yield lab

"""A class of 200 at work, against one student alone."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil

from measurements.methods import all_methods
from tests.benchmarks.measuring import Figure, demo_lab, ratio

STUDENTS, FEW, THINK_S, RAMP_S, LOAD_S = 200, 50, 5, 20, 120
SIGN_IN = f"""
from django.test import Client
from labsite.accounts.models import User
for number in range({STUDENTS + 1}):
    (client := Client()).force_login(User.objects.create(username=f"load{{number}}", password="!"))
    print(client.session.session_key)
"""


def locust(lab, sessions, think_s, seconds):
    examples = [[slug, each.example.bench, each.example.device] for slug, each in all_methods().items()]
    plan = {
        "sessions": sessions,
        "think_s": think_s,
        "examples": examples,
        "records": str(lab.folder / "records.json"),
    }
    (lab.folder / "plan.json").write_text(json.dumps(plan))
    options = [
        "--headless",
        "--only-summary",
        "--loglevel=ERROR",
        f"--host={lab.url}",
        f"--run-time={seconds}s",
    ]
    users = [f"--users={len(sessions)}", f"--spawn-rate={max(len(sessions) / RAMP_S, 1)}"]
    command = [
        sys.executable,
        "-m",
        "locust",
        "-f",
        Path(__file__).with_name("locustfile.py"),
        *options,
        *users,
    ]
    return subprocess.Popen(
        command,
        env=lab.env | {"LOAD_PLAN": str(lab.folder / "plan.json")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def findings(lab, since):
    """Seconds by kind of request, and every error."""
    times, errors = defaultdict(list), []
    for at, name, ms, error in json.loads((lab.folder / "records.json").read_text()):
        times[name] += [ms / 1e3] * (at > since)
        errors += [error] * bool(error)
    return times, errors


def page_p95(times):
    return np.percentile([each for name in times.keys() - {"poll"} for each in times[name]], 95)


def memory_mb(lab):
    """PostgreSQL is left out: its buffers fill up to their set size, and its processes come and go."""
    return sum(each.memory_full_info().pss for each in lab.processes() if each.name() != "postgres") / 1e6


def run():
    with demo_lab(pace=1) as lab:
        first, *sessions = lab.run("shell", "-v0", "-c", SIGN_IN).stdout.split()
        for number in [
            lab.student.submit(slug, **vars(each.example)) for slug, each in list(all_methods().items())[:20]
        ]:
            lab.student.wait(number)  # so that the benches are calibrated, as in a term
        began = time.time()
        locust(lab, [first], 0.2, 45).wait()
        alone, errors = findings(lab, began + 10)
        began = time.time()
        locust(lab, sessions[:FEW], THINK_S, RAMP_S + LOAD_S // 2).wait()
        few, more = findings(lab, began + RAMP_S)
        errors += more
        yield ratio(f"Page time, 95th percentile: {FEW} students against one", page_p95(few), page_p95(alone))
        began = time.time()
        psutil.cpu_times_percent()
        with locust(lab, sessions, THINK_S, RAMP_S + LOAD_S):
            time.sleep(RAMP_S + LOAD_S / 2)
            half_way = memory_mb(lab)
        shares, at_the_end = psutil.cpu_times_percent(), memory_mb(lab)
        stolen = f"{getattr(shares, 'steal', 0):.0f} % went to other virtual machines"
        yield Figure("Processors busy", 100 - shares.idle, "%", detail=stolen)
        crowd, more = findings(lab, began + RAMP_S)
        jobs = dict(
            lab.database.execute(
                "SELECT state, count(*) FROM jobs_job WHERE created_at > to_timestamp(%s) GROUP BY 1", [began]
            )
        )
        errors += more + ["a job failed"] * jobs.get("failed", 0)
        rate = f"{sum(map(len, crowd.values())) / LOAD_S:.0f} requests a second; jobs: {jobs}"
        yield Figure("Errors", len(errors), "", at_most=0, detail="; ".join(errors[:3]) or rate)
        yield ratio(
            f"Page time, 95th percentile: {STUDENTS} students against one",
            page_p95(crowd),
            page_p95(alone),
            at_most=5,
        )
        for name in sorted(alone.keys() & crowd.keys()):
            if alone[name] and crowd[name]:
                yield ratio(
                    f"  {name}, {len(crowd[name])} times",
                    *(np.percentile(each[name], 95) for each in (crowd, alone)),
                )
        detail = f"{at_the_end:.0f} MB against {half_way:.0f} MB"
        yield Figure("Memory at the end, against half-way", at_the_end / half_way, at_most=1.1, detail=detail)

"""The history page as calibrations pile up, and a recall as results do."""

import json
import subprocess
import sys

from tests.benchmarks.growing import copy_rows
from tests.benchmarks.measuring import Figure, demo_lab, medians, ratio
from tests.support.lab import clean_environment

RECALL = """
import json, time, tracemalloc, django
django.setup()
from django.db import transaction
from labsite.accounts.models import User
from measurements.calibrations.recalls import recall, recompute
from measurements.inventory.models import StandardRevision

def once():
    with transaction.atomic():
        user = User.objects.get(username="demo-metrologist")
        revision = StandardRevision.objects.get(device__slug="load")
        start = time.perf_counter()
        count = recompute(user, recall(user, revision, reason="Benchmark", values=revision.values()))
        transaction.set_rollback(True)
        return count, time.perf_counter() - start

count, seconds = min(once() for _ in range(2))
tracemalloc.start()
once()
print(json.dumps([count, seconds, tracemalloc.get_traced_memory()[1] / 1e6]))
"""


def run():
    with demo_lab() as lab:
        database, pages, times, recalls = lab.database, lab.pages("metrologist"), [], []
        lab.student.result(job := lab.student.submit(recalibrate=True))
        analysis, calibration = database.execute(
            "SELECT id, calibration_id FROM jobs_analysis WHERE job_id = %s", [job]
        ).fetchone()
        (used,) = database.execute(
            "SELECT id FROM jobs_definitionused WHERE analysis_id = %s AND name = 'load'", [analysis]
        ).fetchone()
        env = clean_environment(SMITHLAB_DATA_DIR=lab.folder, DJANGO_SETTINGS_MODULE="labsite.settings")
        for more in (1000, 9000):
            jobs = f"{copy_rows(database, 'jobs_job', job, more) - 1} + n"
            copy_rows(database, "calibrations_calibration", calibration, more, job_id=jobs)
            first = copy_rows(
                database, "jobs_analysis", analysis, more, job_id=jobs, made_by_id=jobs, content="''"
            )
            copy_rows(database, "jobs_definitionused", used, more, analysis_id=f"{first - 1} + n")
            times += medians(
                lambda: pages.get(
                    f"{lab.url}/metrology/calibrations/?bench=vector-slotted-line"
                ).raise_for_status(),
                rounds=21,
                warm_up=5,
            )
            recalls.append(json.loads(subprocess.check_output([sys.executable, "-c", RECALL], env=env)))
        yield ratio("History page at 10,000 calibrations, against 1,000", times[1], times[0], at_most=2)
        (few, short_s, little_mb), (many, long_s, much_mb) = recalls
        yield ratio(f"Recall and queueing of {many} results, against {few}", long_s, short_s, at_most=12)
        yield Figure(
            "Its peak memory, likewise",
            much_mb / little_mb,
            at_most=2,
            detail=f"{much_mb:.0f} MB against {little_mb:.0f} MB",
        )

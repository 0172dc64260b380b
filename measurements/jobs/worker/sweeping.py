"""Sending again, from the job table, whatever message may have been lost."""

from datetime import timedelta

from django.db.models import Q
from django.db.models.functions import Now

from measurements.inventory.models import Bench
from measurements.jobs.models import ANALYSIS_LANE, ON_BENCH, STUDY_LANE, DraftFile, Job, State
from measurements.jobs.queue import waiting_in
from measurements.jobs.waking import wake_bench, wake_lane
from measurements.jobs.worker.analysis import unattended


def sweep() -> None:
    wanted = Job.objects.filter(Q(state__in=ON_BENCH) | Q(state=State.QUEUED, lane__startswith="bench."))
    served = Job.objects.filter(state__in=ON_BENCH, lease_expires_at__gt=Now())
    for bench in Bench.objects.filter(pk__in=wanted.values("bench")).exclude(pk__in=served.values("bench")):
        wake_bench(bench)
    for lane in (ANALYSIS_LANE, STUDY_LANE):
        if unattended(lane).exists() or waiting_in(lane).exists():
            wake_lane(lane)
    DraftFile.objects.filter(created_at__lt=Now() - timedelta(days=1)).only("pk").delete()

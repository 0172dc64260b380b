"""Sending again, from the job table, whatever message may have been lost."""

import time
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.db.models.functions import Now

from measurements.inventory.models import Bench
from measurements.inventory.operations import take_out_of_service
from measurements.jobs.models import ANALYSIS_LANE, ON_BENCH, STUDY_LANE, DraftFile, Job, State, Worker
from measurements.jobs.presence import live_queues
from measurements.jobs.queue import waiting_in
from measurements.jobs.waking import wake_bench, wake_lane
from measurements.jobs.worker.analysis import unattended
from measurements.jobs.worker.lease import Lease

_stranded_since: dict[
    int, float
] = {}  # by job, so that a lab that is only just starting gives its workers time


def sweep() -> None:
    wanted = Job.objects.filter(Q(state__in=ON_BENCH) | Q(state=State.QUEUED, lane__startswith="bench."))
    served = Job.objects.filter(state__in=ON_BENCH, lease_expires_at__gt=Now())
    queues = live_queues()
    for bench in Bench.objects.filter(pk__in=wanted.values("bench")).exclude(pk__in=served.values("bench")):
        if bench.queue in queues or not bench.own_worker:
            wake_bench(bench)
        else:
            _give_up_on(bench)
    for lane in (ANALYSIS_LANE, STUDY_LANE):
        if unattended(lane).exists() or waiting_in(lane).exists():
            wake_lane(lane)
    DraftFile.objects.filter(created_at__lt=Now() - timedelta(days=1)).only("pk").delete()
    Worker.objects.filter(expires_at__lt=Now() - timedelta(hours=1)).delete()


@transaction.atomic
def _give_up_on(bench: Bench) -> None:
    """A lab computer that vanished during a job, and stays away, may have left a source on."""
    lapsed = bench.jobs.filter(state__in=ON_BENCH, lease_expires_at__lt=Now())
    if (job := lapsed.select_for_update(no_key=True).first()) is None:
        return
    if time.monotonic() - _stranded_since.setdefault(job.pk, time.monotonic()) > 3 * settings.LEASE_S:
        del _stranded_since[job.pk]
        take_out_of_service(
            bench, "Its lab computer was lost during a job, so a safe state is not confirmed."
        )
        error = "The bench's lab computer was lost while it was measuring. The readings that were stored are kept."
        Lease(job, 60).release(State.FAILED, error=error)

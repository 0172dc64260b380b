"""Turning stored readings into a result. It touches no instrument, so it can safely be tried again."""

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from measurements.errors import LabError
from measurements.jobs.evidence import readings_of, revisions_of
from measurements.jobs.models import ANALYSIS_LANE, Analysis, DefinitionUsed, Job, State
from measurements.jobs.queue import waiting_in
from measurements.jobs.worker.lease import Cancelled, Lease, stopping
from measurements.methods import get_method
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.terminal import summary

TIME_LIMIT_S = 600
MAX_ATTEMPTS = 3


def unattended() -> QuerySet[Job]:
    """Jobs whose readings are in, and that no worker is analysing."""
    return Job.objects.filter(Q(lease=None) | Q(lease_expires_at__lte=Now()), state=State.ANALYSING).order_by(
        "id"
    )


def serve_analysis() -> None:
    while not stopping.is_set() and (lease := claim()):
        with lease.held():
            analyse(lease)


@transaction.atomic
def claim() -> Lease | None:
    for candidates in (unattended(), waiting_in(ANALYSIS_LANE)):
        if job := candidates.select_for_update(no_key=True, skip_locked=True).first():
            started_at, attempts = job.started_at or timezone.now(), job.analysis_attempts + 1
            return Lease(
                job,
                TIME_LIMIT_S,
                state=State.ANALYSING,
                step="Analysing",
                started_at=started_at,
                analysis_attempts=attempts,
            )
    return None


def analyse(lease: Lease) -> None:
    job, run = lease.job, lease.job.run
    lease.check()
    if job.analysis_attempts > MAX_ATTEMPTS:
        raise LabError(
            f"The analysis was broken off {MAX_ATTEMPTS} times. It may need more time or memory than a worker has."
        )
    method = get_method(job.method)
    parameters = method.parameters.parse({}, job.parameters)
    readings, revisions = readings_of(run, job.calibration), revisions_of(run, job.calibration)
    definitions = {name: revision.at(method.frequencies(parameters)) for name, revision in revisions.items()}
    result = method.analyse(
        Evidence({name: each.table() for name, each in readings.items()}, definitions), parameters
    )
    with lease.writing() as cancelled:
        if cancelled:
            raise Cancelled
        if job.source_id:
            Job.objects.select_for_update(no_key=True).only("pk").get(
                pk=run.pk
            )  # revisions are numbered in turn
        analysis = Analysis.objects.create(
            job=run,
            made_by=job,
            revision=run.analyses.count() + 1,
            content=result.pack(),
            method_version=method.version,
            parameters=job.parameters,
            snapshot=next(iter(readings.values())).snapshot,
            calibration=job.calibration,
            summary=summary(result)[:300],
        )
        DefinitionUsed.objects.bulk_create(
            DefinitionUsed(analysis=analysis, name=name, revision=revision)
            for name, revision in revisions.items()
        )
        lease.release(State.SUCCEEDED, progress=1)

"""Steps that a person at the bench confirms."""

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.functions import Now

from labsite.accounts.models import User
from measurements.errors import Conflict, NotAllowed
from measurements.jobs.hand import ring
from measurements.jobs.models import Job, OperatorStep, State


def open_steps() -> QuerySet[OperatorStep]:
    steps = OperatorStep.objects.filter(confirmed_at=None, job__state=State.WAITING, expires_at__gt=Now())
    return steps.select_related("job__bench", "job__owner")


def entitled(user: User) -> Q:
    """Whoever confirms says that they did it, so a student may only where users sit at the bench."""
    return Q() if not user.is_student else Q(job__owner=user.pk, job__bench__owner_operates=True)


def steps_for(user: User) -> QuerySet[OperatorStep]:
    return open_steps().filter(entitled(user))


def confirm_step(user: User, step: OperatorStep) -> None:
    """By the step's own id, so that a second click cannot confirm the next one."""
    if not OperatorStep.objects.filter(entitled(user), pk=step.pk).exists():
        raise NotAllowed("On this bench, a member of staff confirms the steps.")
    with transaction.atomic():
        Job.objects.select_for_update(no_key=True).get(pk=step.job_id)
        if not open_steps().filter(pk=step.pk).exists():
            raise Conflict("The job no longer waits for that step.")
        OperatorStep.objects.filter(pk=step.pk).update(confirmed_by=user, confirmed_at=Now())
    ring(f"step:{step.pk}")

"""Who may see and change which job."""

from django.db.models import QuerySet

from labsite.accounts.models import User
from measurements.errors import NotAllowed
from measurements.jobs.models import Job


def visible_jobs(user: User) -> QuerySet[Job]:
    jobs = Job.objects.select_related("owner", "bench", "device")
    return jobs.filter(owner=user) if user.is_student else jobs


def may_control(user: User, job: Job) -> bool:
    """Cancelling and analysing again are for the owner, and for those who run the lab."""
    return job.owner_id == user.pk or user.keeps_standards


def require_control(user: User, job: Job) -> None:
    if not may_control(user, job):
        raise NotAllowed("Only the job's owner, a metrologist or an administrator may do this.")

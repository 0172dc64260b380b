"""Which workers are running, and so how each bench stands."""

import time
from collections.abc import Iterable
from functools import lru_cache

from django.db.models import QuerySet
from django.db.models.functions import Now

from labsite.database.prepared import prepared
from measurements.inventory.models import Bench
from measurements.jobs.models import ON_BENCH, Job, Worker


@prepared
def _live_workers() -> QuerySet[Worker]:
    return Worker.objects.filter(expires_at__gt=Now()).only("queues")


@prepared
def _jobs_on_benches() -> QuerySet[Job]:
    return Job.objects.filter(state__in=ON_BENCH).only("bench").order_by()


def live_queues() -> set[str]:
    """The queues that a worker serves now."""
    return {queue for worker in _live_workers() for queue in worker.queues}


@lru_cache(maxsize=1)
def _live_queues_in(second: int) -> set[str]:
    return live_queues()


def is_online(bench: Bench) -> bool:
    """Every poll of a queued job asks this, so a yes is kept for a moment."""
    return bench.queue in _live_queues_in(int(time.monotonic() / 2)) or bench.queue in live_queues()


def statuses(benches: Iterable[Bench]) -> dict[int, str]:
    """By id: `online`, `busy`, `offline` or `out of service`."""
    queues, busy = live_queues(), {job.bench_id for job in _jobs_on_benches()}

    def status(bench: Bench) -> str:
        if not bench.in_service:
            return "out of service"
        return "offline" if bench.queue not in queues else "busy" if bench.pk in busy else "online"

    return {bench.pk: status(bench) for bench in benches}

"""Which workers are running, and so how each bench stands."""

import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from django.db import connection

from measurements.inventory.models import Bench
from measurements.jobs.models import ON_BENCH


def _column(sql: str) -> set[Any]:
    """Most pages show how a bench stands, so these queries skip the ORM."""
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return {value for (value,) in cursor.fetchall()}


def live_queues() -> set[str]:
    """The queues that a worker serves now."""
    return _column(
        "SELECT jsonb_array_elements_text(queues) FROM jobs_worker WHERE expires_at > statement_timestamp()"
    )


@lru_cache(maxsize=1)
def _live_queues_in(second: int) -> set[str]:
    return live_queues()


def is_online(bench: Bench) -> bool:
    """Every poll of a queued job asks this, so a yes is kept for a moment."""
    return bench.queue in _live_queues_in(int(time.monotonic() / 2)) or bench.queue in live_queues()


def statuses(benches: Iterable[Bench]) -> dict[int, str]:
    """By id: `online`, `busy`, `offline` or `out of service`."""
    queues, busy = live_queues(), _column(f"SELECT bench_id FROM jobs_job WHERE state IN {tuple(ON_BENCH)}")

    def status(bench: Bench) -> str:
        if not bench.in_service:
            return "out of service"
        return "offline" if bench.queue not in queues else "busy" if bench.pk in busy else "online"

    return {bench.pk: status(bench) for bench in benches}

"""How the lab is running: its parts, workers, queues and disks."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.db.models import Count, Min, Q

from measurements.inventory.models import Bench
from measurements.jobs.models import ACTIVE, Job, State
from measurements.jobs.presence import live_queues
from measurements.jobs.queue import bench_lane

LARGEST_TABLES = """
    SELECT relname, pg_total_relation_size(oid) FROM pg_class
    WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace ORDER BY 2 DESC LIMIT 5
"""


@dataclass(frozen=True)
class Queue:
    name: str
    bench: Bench | None
    served: bool
    queued: int
    running: int
    oldest: datetime | None  # of those queued


@dataclass(frozen=True)
class Disk:
    database_bytes: int
    tables: list[tuple[str, int]]
    folders: list[tuple[str, int]]
    free_bytes: int | None  # where the data folder lies
    total_bytes: int | None

    @property
    def nearly_full(self) -> bool:
        return self.free_bytes is not None and self.free_bytes < max(2 * self.database_bytes, 2**30)


def queues() -> list[Queue]:
    """Those that hold work."""
    waiting, served = Q(state=State.QUEUED), live_queues()
    lanes = (
        Job.objects.filter(state__in=ACTIVE)
        .values("lane")
        .annotate(
            queued=Count("id", filter=waiting),
            running=Count("id", filter=~waiting),
            oldest=Min("created_at", filter=waiting),
        )
        .order_by("oldest")
    )
    benches = {bench_lane(bench): bench for bench in Bench.objects.all()}
    found = []
    for lane in lanes:
        bench = benches.get(name := lane["lane"])
        is_served = (bench.queue if bench else name) in served
        found.append(Queue(name, bench, is_served, lane["queued"], lane["running"], lane["oldest"]))
    return found


def disk() -> Disk:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        (size,) = cursor.fetchone()
        cursor.execute(LARGEST_TABLES)
        tables = cursor.fetchall()
    folders = [(name, _size(settings.DATA_DIR / name)) for name in ("logs", "backups")]
    usage = shutil.disk_usage(settings.DATA_DIR) if settings.DATA_DIR.is_dir() else None
    return Disk(size, tables, folders, usage.free if usage else None, usage.total if usage else None)


def _size(folder: Path) -> int:
    total = 0
    for path in folder.glob("*"):
        with suppress(OSError):  # a log may be turned over meanwhile
            total += path.stat().st_size
    return total

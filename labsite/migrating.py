"""Whether the database has the tables of this release."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from measurements.errors import LabError

MIGRATION_LOCK = 0x534D495448


@contextmanager
def migration_lock() -> Iterator[None]:
    """Several servers may start at once."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])


def is_behind() -> bool:
    """Whether migrations are due. Refuses the data of a newer release."""
    executor = MigrationExecutor(connection)
    if executor.loader.applied_migrations.keys() - executor.loader.disk_migrations.keys():
        raise LabError(
            "This database was written by a newer release of SmithLab. Upgrade SmithLab to open it."
        )
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def require_current() -> None:
    if is_behind():
        raise LabError(
            "The database is empty, or of an older release. Start the lab's server of this release first."
        )

"""Bringing a backup back into an empty lab: all of it, or nothing."""

import shutil
import zipfile

import psycopg
from django.core.management import call_command
from django.db import Error, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from labsite.backups.archive import Manifest, member
from labsite.backups.tables import AUTOMATIC, TRANSIENT, applied_migrations, statement, tables_after
from labsite.migrating import is_behind, migration_lock
from measurements.errors import LabError


def restore(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    """Make the tables as the backup's release had them, fill them, and migrate from there."""
    if set(manifest.migrations) - MigrationLoader(None).disk_migrations.keys():
        raise LabError(
            f"A newer release of SmithLab, {manifest.release}, made this backup. Upgrade to open it."
        )
    expected = {
        table: set(columns)
        for table, columns in tables_after(manifest.migrations).items()
        if table not in TRANSIENT
    }
    if not expected or expected != {table: set(entry.columns) for table, entry in manifest.tables.items()}:
        raise LabError(
            "The backup is damaged: its tables are not those of its release. Nothing was restored."
        )
    with migration_lock():
        is_behind()  # refuses the tables of a newer release
        try:
            with transaction.atomic():
                _clear_empty_lab()
                _make_tables(manifest)
                _fill(archive, manifest)
        except (Error, psycopg.Error) as error:
            reason = str(error).splitlines()[0]
            raise LabError(f"PostgreSQL refused the backup ({reason}). Nothing was restored.") from None
        call_command("migrate", interactive=False, verbosity=0)
    for table in connection.introspection.django_table_names(only_existing=True):
        connection.connection.execute(statement("ANALYZE {table}", table))


def _clear_empty_lab() -> None:
    run, tables = connection.connection.execute, tables_after(applied_migrations())
    lasting = sorted(tables.keys() - {*TRANSIENT, *AUTOMATIC})
    # First without locks, so that a lab in use is not held up. Then again, since a row may have come meanwhile.
    for lock in (False, True):
        for table in lasting:
            if lock:
                run(statement("LOCK {table} IN EXCLUSIVE MODE", table))
            if run(statement("SELECT 1 FROM {table} LIMIT 1", table)).fetchone():
                raise LabError(
                    "This lab already holds data, which a restore would replace. "
                    "Restore into a new --data-dir, or an empty database."
                )
    if tables:
        run(statement("DROP TABLE {table}, {columns} CASCADE", "django_migrations", tables))


def _make_tables(manifest: Manifest) -> None:
    executor = MigrationExecutor(connection)
    whole = executor.migration_plan(executor.loader.graph.leaf_nodes())
    plan = [(each, back) for each, back in whole if (each.app_label, each.name) in manifest.migrations]
    executor.migrate(None, plan=plan)


def _fill(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    """The lab's own triggers rest meanwhile, or the audit trail would record every row again."""
    with connection.connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")
        for table, entry in manifest.tables.items():
            cursor.execute(statement("ALTER TABLE {table} DISABLE TRIGGER USER; DELETE FROM {table}", table))
            with (
                archive.open(member(table)) as part,
                cursor.copy(statement("COPY {table} ({columns}) FROM STDIN", table, entry.columns)) as copy,
            ):
                shutil.copyfileobj(part, copy)
            if entry.last_id:
                cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, entry.last_id])
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        for table in manifest.tables:
            cursor.execute(statement("ALTER TABLE {table} ENABLE TRIGGER USER", table))

"""Copying every table as it was at one moment, while the lab goes on."""

import hashlib
import os
import tempfile
import zipfile
from pathlib import Path

from django.db import connection, transaction
from django.utils import timezone

from labsite.backups.archive import FORMAT, MANIFEST, Manifest, TableEntry, is_backup, member
from labsite.backups.tables import TRANSIENT, applied_migrations, statement, tables_after
from labsite.migrating import is_behind
from measurements import __version__
from measurements.errors import LabError


def take_backup(path: Path) -> Manifest:
    """The file appears only when it is whole, and only its owner can read it."""
    if path.exists() and not is_backup(path):
        raise LabError(f"{path} exists, and is not a backup that could be replaced. Choose another name.")
    try:
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}.", suffix=".part")
        try:
            with open(handle, "wb") as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
                    manifest = _copy_all(archive)
                    archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
                file.flush()
                os.fsync(handle)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise LabError(f"Cannot write the backup {path} ({error.strerror}).") from None
    return manifest


@transaction.atomic(durable=True)
def _copy_all(archive: zipfile.ZipFile) -> Manifest:
    connection.connection.execute(
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL datestyle = ISO; "
        "SET LOCAL extra_float_digits = 3; SET LOCAL statement_timeout = 0",
        prepare=False,
    )
    is_behind()  # a newer release may have tables that this one would leave out
    if not (migrations := applied_migrations()):
        raise LabError("The database is empty, so there is nothing to back up.")
    tables = {
        table: _copy(archive, table, columns)
        for table, columns in sorted(tables_after(migrations).items())
        if table not in TRANSIENT
    }
    return Manifest(
        format=FORMAT, release=__version__, taken_at=timezone.now(), migrations=migrations, tables=tables
    )


def _copy(archive: zipfile.ZipFile, table: str, columns: list[str]) -> TableEntry:
    digest, rows, last_id = hashlib.sha256(), 0, None
    with connection.connection.cursor() as cursor:
        with (
            archive.open(member(table), "w", force_zip64=True) as part,
            cursor.copy(statement("COPY {table} ({columns}) TO STDOUT", table, columns)) as copy,
        ):
            for row in copy:
                part.write(row)
                digest.update(row)
                rows += 1
        if "id" in columns:
            cursor.execute(
                "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, 'id')::regclass)", [table]
            )
            (last_id,) = cursor.fetchone()
    return TableEntry(columns=columns, rows=rows, sha256=digest.hexdigest(), last_id=last_id)

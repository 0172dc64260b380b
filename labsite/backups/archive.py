"""The backup file: a zip of `manifest.json` and, for each table, its rows as PostgreSQL's COPY text.

It holds no SQL and no schema. The migrations that the manifest names make the tables, so a backup moves
between versions of PostgreSQL, and a file from elsewhere cannot run anything.
"""

import hashlib
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from measurements.errors import FileError

FORMAT = 1
MANIFEST = "manifest.json"
MOST_MANIFEST_BYTES = 2**22
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    KeyError,
    RuntimeError,
    ValueError,
    OSError,
)


class TableEntry(BaseModel):
    columns: list[str]
    rows: int
    sha256: str
    last_id: int | None  # given out so far, so that the id of a deleted row is not used again


class Header(BaseModel):
    format: int


class Manifest(Header):
    release: str
    taken_at: datetime
    migrations: list[tuple[str, str]]
    tables: dict[str, TableEntry]


def member(table: str) -> str:
    return f"tables/{table}.copy"


def is_backup(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return member("accounts_user") in archive.namelist()
    except DAMAGE:
        return False


@contextmanager
def checked(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """An open backup, every table of which has its checksum."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise FileError(str(path), f"cannot be read ({error.strerror}).") from None
    with file:
        try:
            archive = zipfile.ZipFile(file)
            with archive.open(MANIFEST) as part:
                text = part.read(MOST_MANIFEST_BYTES)
            if Header.model_validate_json(text).format > FORMAT:
                raise FileError(
                    str(path), "a newer release of SmithLab made it. Upgrade SmithLab to open it."
                )
            manifest = Manifest.model_validate_json(text)
            for table, entry in manifest.tables.items():
                with archive.open(member(table)) as part:
                    if hashlib.file_digest(part, "sha256").hexdigest() != entry.sha256:  # type: ignore[call-overload]
                        raise ValueError(table)
        except (ValidationError, *DAMAGE):
            raise FileError(
                str(path), "it is damaged, cut short, or not a backup of SmithLab. Nothing was restored."
            ) from None
        yield archive, manifest

"""Write a consistent copy of the whole lab, running or not, to one file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from labsite.commands import add_data_dir
from labsite.launcher.services import database_at_hand
from measurements.errors import LabError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", type=Path, help="such as lab.zip; an earlier backup is replaced"
    )
    add_data_dir(parser)


def run(options: Namespace) -> None:
    with database_at_hand():
        import psycopg
        from django.db import Error

        from labsite.backups.taking import take_backup

        try:
            tables = take_backup(options.file).tables
        except (Error, psycopg.Error) as error:
            raise LabError(
                f"PostgreSQL broke off ({str(error).splitlines()[0]}). No backup was written."
            ) from None
    size = f"{options.file.stat().st_size / 1e6:.1f} MB"
    print(
        f"{options.file} holds {tables['accounts_user'].rows} accounts and {tables['jobs_job'].rows} jobs, in {size}."
    )

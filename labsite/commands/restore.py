"""Bring a backup back into an empty lab: a new data folder, or the database that DATABASE_URL names."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from labsite.backups.archive import checked
from labsite.commands import add_data_dir
from labsite.launcher.services import database_at_hand


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path)
    add_data_dir(parser)


def run(options: Namespace) -> None:
    with checked(options.file) as (archive, manifest), database_at_hand(create=True):
        from labsite.backups.restoring import restore

        restore(archive, manifest)
    print(f"The lab is restored as it was on {manifest.taken_at:%d %b %Y at %H:%M} UTC.")

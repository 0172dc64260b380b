import shlex
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, call_command
from django.utils import timezone

from labsite import demo, environment
from labsite.accounts.operations import first_admin_path
from labsite.backups.tables import applied_migrations
from labsite.backups.taking import take_backup
from labsite.cli import command_name
from labsite.commands import require_database
from labsite.migrating import is_behind, migration_lock
from measurements import __version__


class Command(BaseCommand):
    help = "Migrate the database, add the demo if asked, and say how to sign in."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true")
        parser.add_argument("--address", default="", help="the lab's address, for the links printed")

    def handle(self, *args: Any, **options: Any) -> None:
        require_database()
        with migration_lock():
            if is_behind():
                self.back_up()
                call_command("migrate", interactive=False, verbosity=0)
            if options["demo"]:
                self.stdout.write(demo.describe(demo.install()))
        if path := first_admin_path():
            elsewhere = environment.default_data_dir() != settings.DATA_DIR
            folder = f" --data-dir {shlex.quote(str(settings.DATA_DIR))}" * elsewhere
            self.stdout.write(
                f"This lab has no administrator yet. Make one within a day at\n  {options['address']}{path}\n"
                f"or with: {command_name()} create-admin NAME{folder}"
            )

    def back_up(self) -> None:
        if not applied_migrations():
            return
        folder = settings.DATA_DIR / "backups"
        with suppress(OSError):  # the backup names the cause
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        take_backup(path := folder / f"before-{__version__}-{timezone.now():%Y%m%d-%H%M%S}.zip")
        self.stdout.write(
            f"The database is upgraded to release {__version__}. Its earlier state is kept in {path}."
        )

from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, call_command
from django.db import connection

from labsite import demo
from labsite.accounts.operations import first_admin_path
from labsite.cli import command_name
from labsite.commands import require_database
from labsite.migrating import is_behind

MIGRATION_LOCK = 0x534D495448


class Command(BaseCommand):
    help = "Migrate the database, add the demo if asked, and say how to sign in."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true")
        parser.add_argument("--address", default="", help="the lab's address, for the links printed")

    def handle(self, *args: Any, **options: Any) -> None:
        require_database()
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK]
            )  # several servers may start at once
            try:
                self.migrate()
                if options["demo"]:
                    self.stdout.write(demo.describe(demo.install()))
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])
        if path := first_admin_path():
            self.stdout.write(
                f"This lab has no administrator yet. Make one within a day at\n  {options['address']}{path}\n"
                f"or with: {command_name()} create-admin NAME"
            )

    def migrate(self) -> None:
        if is_behind():
            call_command("migrate", interactive=False, verbosity=0)

"""Make an administrator's account. The password is asked for, or read from standard input."""

import sys
from argparse import ArgumentParser, Namespace
from getpass import getpass

from labsite.commands import add_data_dir
from labsite.launcher.services import database_at_hand
from measurements.errors import LabError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("username", metavar="NAME")
    parser.add_argument("--email", default="")
    add_data_dir(parser)


def run(options: Namespace) -> None:
    password = getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
    if sys.stdin.isatty() and getpass("Again: ") != password:
        raise LabError("The two passwords differ.")
    with database_at_hand():
        from labsite.accounts.models import Role
        from labsite.accounts.operations import create_user
        from labsite.migrating import require_current

        require_current()
        create_user(options.username, password, role=Role.ADMINISTRATOR, email=options.email)
    print(f"The administrator “{options.username}” can now sign in.")

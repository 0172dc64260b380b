"""The `smithlab` command. Names that are not in COMMANDS go to Django's management commands."""

import argparse
import atexit
import gc
import importlib
import os
import sys
from typing import NoReturn

from measurements import __version__
from measurements.errors import LabError

# Each is a module in `labsite.commands`, loaded only when it is asked for.
COMMANDS = {
    "up": "start the whole lab",
    "analyse": "analyse files, with no server",
    "convert": "print a sweep as Touchstone",
    "create-admin": "make an administrator's account",
    "backup": "copy the whole lab to one file",
    "restore": "bring a backup back into an empty lab",
    "verify": "check all stored checksums",
    "web": "run the web server alone",
    "worker": "run a worker alone",
    "scheduler": "run the scheduler alone",
    "health": "exit with 0 if a part of the lab is working",
}
CHECKOUT_ONLY = ("test", "lint", "benchmark")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def command_name() -> str:
    """How the user calls this program."""
    return os.environ.get("SMITHLAB_COMMAND", "smithlab")


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labsite.settings")
    # The matrices here are small, and the lab's own processes already share the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nearly all that a start makes is kept to the end. Looking for garbage in it would take a third of the time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        _dispatch(*(sys.argv[1:] or ["--help"]))
    except LabError as error:
        sys.exit(f"smithlab: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader, such as `head`, has left


def _dispatch(name: str, *arguments: str) -> None:
    if name in ("-h", "--help"):
        listing = "\n".join(f"  {command:14}{purpose}" for command, purpose in COMMANDS.items())
        print(f"usage: {command_name()} COMMAND [--help]\n\n{listing}\n\n`help` lists Django's own commands.")
    elif name == "--version":
        print(__version__)
    elif name in CHECKOUT_ONLY:
        raise LabError(f"“{name}” needs the source. Run ./lab {name} in a checkout.")
    elif name in COMMANDS:
        module = importlib.import_module(f"labsite.commands.{name.replace('-', '_')}")
        parser = Parser(prog=f"{command_name()} {name}", description=module.__doc__)
        module.add_arguments(parser)
        options = parser.parse_intermixed_args(arguments)
        if getattr(options, "data_dir", None):
            os.environ["SMITHLAB_DATA_DIR"] = os.path.abspath(os.path.expanduser(options.data_dir))
        module.run(options)
    else:
        from django.core.management import execute_from_command_line

        execute_from_command_line([command_name(), name, *arguments])

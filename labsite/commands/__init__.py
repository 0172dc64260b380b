"""One module for each `smithlab` command, with `add_arguments` and `run`."""

import math
from argparse import ArgumentParser, ArgumentTypeError

from labsite import environment
from measurements.errors import LabError


def add_data_dir(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--data-dir", metavar="D", help=f"the lab's data folder (default: {environment.data_dir()})"
    )


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: this machine only)"
    )
    parser.add_argument("--port", type=int, default=8000, help="default: 8000; 0 takes any free port")


def add_pace(parser: ArgumentParser) -> None:
    def pace(text: str) -> float:
        if not math.isfinite(float(text)) or float(text) < 0:
            raise ArgumentTypeError("must be a number from 0 up")
        return float(text)

    parser.add_argument(
        "--pace", type=pace, metavar="X", help="scales the delays of simulated instruments; 0 removes them"
    )


def require_service(variable: str) -> str:
    url = environment.service_url(variable)
    if not url:
        raise LabError(f"Set {variable}, or give the --data-dir of a lab that `up` is running.")
    return url


def require_database() -> None:
    """Set Django up, and refuse with the server's own reason if the database cannot be reached."""
    import django
    import psycopg
    from django.db import connection

    require_service("DATABASE_URL")
    django.setup()
    try:
        psycopg.connect(**connection.get_connection_params()).close()
    except psycopg.Error as error:
        reason = str(error).splitlines()[0]
        raise LabError(
            f"PostgreSQL does not answer ({reason}). Start the lab with `up`, or check DATABASE_URL."
        ) from None

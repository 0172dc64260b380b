"""Analyse files with no server, and print a table or JSON."""

import sys
from argparse import ArgumentParser, Namespace

from measurements.errors import LabError
from measurements.formats.text import Upload
from measurements.methods import get_method
from measurements.methods.core.files import analyse_files
from measurements.methods.core.terminal import as_text


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD")
    parser.add_argument(
        "files", nargs="*", metavar="NAME=FILE", help="such as dut=scan.csv or open.definition=open.s1p"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a parameter of the method"
    )
    parser.add_argument("--json", action="store_true", help="print the whole result as JSON")


def run(options: Namespace) -> None:
    method = get_method(options.method)
    uploads = {name: Upload.open(path) for name, path in _pairs(options.files, "NAME=FILE").items()}
    result = analyse_files(method, uploads, _pairs(options.set, "KEY=VALUE"))
    sys.stdout.buffer.write((result.model_dump_json() if options.json else as_text(result)).encode() + b"\n")


def _pairs(arguments: list[str], form: str) -> dict[str, str]:
    pairs = {}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not equals or not name:
            raise LabError(f"“{argument}” is not of the form {form}.")
        if name in pairs:
            raise LabError(f"“{name}” is given twice.")
        pairs[name] = value
    return pairs

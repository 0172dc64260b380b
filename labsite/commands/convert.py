"""Print any readable sweep as Touchstone 1, in Hz and RI, at the file's own reference impedance."""

import sys
from argparse import ArgumentParser, Namespace

from measurements.formats.sweeps import read_sweep
from measurements.formats.text import SIMULATED, Upload
from measurements.formats.touchstone import write_touchstone


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")


def run(options: Namespace) -> None:
    upload = Upload.open(options.file)
    sweep = read_sweep(upload)
    if len(set(sweep.z0_ohm)) > 1:
        upload.note(
            "its ports have different impedances, which only Touchstone 2 can say, so that is written."
        )
    for note in upload.notes:
        print(f"Warning: {note}", file=sys.stderr)
    simulated = [SIMULATED] * upload.is_simulated
    sys.stdout.buffer.write(write_touchstone(sweep, simulated).encode())

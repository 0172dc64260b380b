"""The order of a sweep's frequencies."""

import numpy as np

from measurements.formats.text import Upload
from measurements.rf import Array


def rising_order(upload: Upload, frequencies: Array, lines: Array) -> Array:
    """The indices that sort a file's frequencies. A repeated or negative frequency is refused."""
    order = np.argsort(frequencies, kind="stable")
    if frequencies[order[0]] < 0:
        raise upload.error("the frequency is negative.", int(lines[order[0]]))
    repeats = np.flatnonzero(np.diff(frequencies[order]) == 0)
    if len(repeats):
        first, second = lines[order[repeats[0] : repeats[0] + 2]]
        raise upload.error(
            f"the frequency repeats that of line {first}. Keep one row for each frequency, or save more digits.",
            int(second),
        )
    falling = np.flatnonzero(np.diff(frequencies) < 0)
    if len(falling):
        upload.note(f"line {lines[falling[0] + 1]} is out of order; the rows were sorted by frequency.")
    return order

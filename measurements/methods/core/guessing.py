"""A first look at users' files, and a guess at the role of each."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from measurements.errors import FileError, InvalidInput
from measurements.formats.definitions import read_definition
from measurements.formats.tables import Columns
from measurements.formats.text import Upload
from measurements.formats.units import format_hz
from measurements.methods.core.files import DEFINITION, check_names
from measurements.methods.core.method import Method, Slot
from measurements.rf.sweep import Sweep

DEFINING = {"def", "definition", "ideal", "ideals", "model", "reference", "ref", "certificate"}
SYNONYMS = {
    "match": "load", "term": "load", "through": "thru", "fwd": "forward", "rev": "reverse", "sw": "switch",
    "flipped": "reversed", "p1": "1", "port1": "1", "p2": "2", "port2": "2",
}  # fmt: skip


@dataclass(frozen=True)
class Glance:
    """What a file was found to hold."""

    filename: str
    summary: str
    readable: bool = True
    rows: int = 0
    defines: bool = False  # it can only be the definition of a standard


def _read_as_any(method: Method[Any], upload: Upload) -> Columns:
    """A method's files may differ in their columns. The error is that of the slot which the file's name suggests."""
    score, name = max(_fit(slot, upload.name) for slot in method.files)
    try:
        return method.read(name if score else "dut", upload)
    except FileError:
        for slot in method.files if len(upload.content) < 2**20 else ():
            with suppress(FileError):
                return method.read(slot.name.replace("#", "1"), upload)
        raise


def glance(method: Method[Any], upload: Upload) -> Glance:
    try:
        table = _read_as_any(method, upload)
    except FileError as error:
        try:
            definition = read_definition(upload)
        except FileError:
            return Glance(upload.name, str(error), readable=False)
        what = (
            f"{definition.ports}-port values"
            if isinstance(definition, Sweep)
            else f"A model of kind “{definition.kind}”"
        )
        return Glance(upload.name, f"{what}, to define a standard.", defines=True)
    rows = len(next(iter(table.values())))
    span = "".join(
        f", {format_hz(f.min())} to {format_hz(f.max())}"
        for f in [table.get("frequency_hz")]
        if f is not None
    )
    held = [name[:3].upper() for name in table if re.fullmatch(r"s\d\d_(re|mag)", name)] or list(table)
    uncertain = any(name.endswith("_cov") for name in table)
    summary = f"{rows:,} rows{span}: {', '.join(held)}{', with a covariance' * uncertain}."
    return Glance(upload.name, " ".join([summary, *upload.notes]), rows=rows, defines=uncertain)


def _words(filename: str) -> list[str]:
    words = re.findall(
        r"p(?:ort)?[12](?!\d)|[a-z]+|\d+",
        re.sub(r"(?<=[a-z])(?=[A-Z])", " ", PurePath(filename).stem).lower(),
    )
    return [*words, *(SYNONYMS[word] for word in words if word in SYNONYMS)]


def _fit(slot: Slot, filename: str) -> tuple[int, str]:
    """How well a file's name suits a slot, and the name that it would get there."""
    words = _words(filename)
    stem = PurePath(filename).stem.lower().replace("_", ".")
    spellings = (stem, stem.replace(".", "-")) if stem[:3] == slot.name[:3] else ()
    if exact := next((name for name in spellings if slot.takes(name)), None):
        return 100, exact
    parts = re.split(r"[.-]", slot.name)
    if "#" in parts:
        return 0, ""
    hinted = [hint for hint in slot.hints if set(_words(f"{hint}.x")) <= set(words) and not hint.isdigit()]
    named = [part in words or (part == "dut" and len(parts) > 1) for part in parts]
    # A hint such as "p1" or "match" stands for one part of a name, and one such as "sw_forward" for all of it.
    whole = any(len(re.split(r"[\W_]", hint)) >= len(parts) for hint in hinted)
    return (len(parts) * 10 + len(hinted) if all(named) or whole else 0), slot.name


def guess_names(method: Method[Any], files: Sequence[Glance]) -> list[str]:
    """A name for each file; empty where there is no telling."""
    stems = [PurePath(file.filename).stem if file.readable else "" for file in files]
    with suppress(InvalidInput):  # files that bear the names of their roles, as the lab's own downloads do
        check_names(method, named := [stem for stem in stems if stem])
        if len(set(named)) == len(named):
            return stems
    usual_rows = Counter(file.rows for file in files if file.rows).most_common(1)
    names: list[str] = []
    fits = [max(_fit(slot, file.filename) for slot in method.files) for file in files]
    roles = [name if score else "dut" for score, name in fits]
    for file, role in zip(files, roles, strict=True):
        # Raw sweeps share a grid. Of two files for one standard, the one on another grid is its definition.
        stem = role.partition(".")[0]
        shared = sum(other.partition(".")[0] == stem for other in roles) > 1
        odd = method.takes_sweeps and shared and bool(usual_rows) and file.rows != usual_rows[0][0]
        name = role + DEFINITION * (file.defines or odd or bool(DEFINING & set(_words(file.filename))))
        if name in names:
            free = (f"{role}{mark}{number}" for number in range(2, 100) for mark in "-.")
            numbered = (each for each in free if each not in names and role != "dut" and name == role)
            name = next(
                (each for each in numbered if any("#" in s.name and s.takes(each) for s in method.files)), ""
            )
        names.append(name if file.readable else "")
    return names

"""The definition of a standard: a sweep, or a model written as lines of `name = value`."""

import re

from pydantic import ValidationError

from measurements.formats.sweeps import read_sweep
from measurements.formats.text import Upload
from measurements.formats.units import parse_quantity
from measurements.rf.standard_model import Definition, StandardModel

UNITS = {"_s": "s", "_hz": "Hz", "_ohm": "Ω", "c0": "F", "l0": "H"}
KIND = re.compile(r'[\s{]*"?kind"?\s*[=:]', re.IGNORECASE)


def read_definition(upload: Upload) -> Definition:
    if len(upload.content) < 20_000 and not upload.content.startswith(b"PK"):
        lines = upload.lines()
        if any(map(KIND.match, lines)):
            return _read_model(upload, lines)
    return read_sweep(upload)


def _read_model(upload: Upload, lines: list[str]) -> StandardModel:
    values: dict[str, str | float] = {}
    line_of = {}
    for number, line in enumerate(lines, 1):
        if not (text := re.split("[#!]", line)[0].strip()):
            continue
        found = re.fullmatch(r"""(\w+)\s*[=:]\s*["']?(.*?)["']?""", text)
        name = found[1].lower() if found else ""
        if not found or name not in StandardModel.model_fields or name in values:
            known = ", ".join(StandardModel.model_fields)
            raise upload.error(f"a model has one line of “name = value” for each of: {known}.", number)
        unit = (
            ""
            if name == "loss_ohm_s"
            else next((unit for end, unit in UNITS.items() if name.endswith(end)), "")
        )
        try:
            values[name] = found[2].lower() if name == "kind" else parse_quantity(found[2], unit)
        except ValueError as error:
            raise upload.error(str(error), number) from None
        line_of[name] = number
    try:
        return StandardModel.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        advice = (
            "Choose open, short, load or thru"
            if name == "kind"
            else "Values are in SI units unless they name one"
        )
        raise upload.error(f"{name} is out of range. {advice}.", line_of.get(name)) from None

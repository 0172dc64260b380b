"""Users' files, by name, as the evidence of a method."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from measurements.errors import InvalidInput
from measurements.formats.definitions import read_definition
from measurements.formats.text import Upload
from measurements.methods.core.evidence import Evidence
from measurements.methods.core.method import Method
from measurements.methods.core.parameters import WITH_FILES
from measurements.methods.core.result import Result

DEFINITION = ".definition"
NAME = re.compile(r"[a-z0-9][a-z0-9_.-]{0,59}", re.IGNORECASE)


def check_names(method: Method[Any], names: Collection[str]) -> None:
    """Refuse a set of names that lacks a needed file, or holds one that would be passed over."""
    problems = {
        f"files.{slot.name}": "This file is needed."
        for slot in method.files
        if slot.required and slot.name not in names
    }
    for name in names:
        stem = name.removesuffix(DEFINITION)
        if not NAME.fullmatch(stem):
            problems[f"files.{name[:60]}"] = "A name may hold up to 60 letters, digits, dots and dashes."
        elif any(slot.takes(name) for slot in method.files):
            continue
        elif stem != name:
            if not any(other != name and f"{other}.".startswith(f"{stem}.") for other in names):
                problems[f"files.{name}"] = f"There are no readings named “{stem}” for this definition."
        else:
            if not method.further_standards:
                problems[f"files.{name}"] = (
                    f"This method takes {', '.join(slot.name for slot in method.files)}."
                )
            elif name + DEFINITION not in names:
                problems[f"files.{name}"] = (
                    f"A further standard needs its definition, as “{name}{DEFINITION}”."
                )
    if problems:
        raise InvalidInput(problems)


def read_files(method: Method[Any], uploads: Mapping[str, Upload]) -> Evidence:
    check_names(method, uploads)
    return Evidence(
        {
            name: method.read(name, upload)
            for name, upload in uploads.items()
            if not name.endswith(DEFINITION)
        },
        {
            name.removesuffix(DEFINITION): read_definition(upload)
            for name, upload in uploads.items()
            if name.endswith(DEFINITION)
        },
    )


def analyse_files(
    method: Method[Any], uploads: Mapping[str, Upload], settings: Mapping[str, Any] | None = None
) -> Result:
    """Analyse files with no server. What the readers remarked on joins the result's warnings."""
    parameters = method.parameters.parse(settings or {}, stages=(*WITH_FILES, "acquire"))
    result = method.analyse(read_files(method, uploads), parameters)
    return with_remarks(result, [note for upload in uploads.values() for note in upload.notes])


def with_remarks(result: Result, remarks: list[str]) -> Result:
    return result.model_copy(update={"warnings": list(dict.fromkeys([*remarks, *result.warnings]))})

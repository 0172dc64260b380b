"""Typed parameters with units and limits. Forms, validation and the API's schema follow from them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from measurements.errors import InvalidInput
from measurements.formats.units import format_quantity, parse_quantity

Stage = Literal["acquire", "setup", "bench", "analyse"]
"""When a parameter counts, which decides where it can be set.

acquire: only steers the instruments.     Set for a job on a bench.
setup:   says how readings were taken.    Set for a job on a bench, or with files.
bench:   describes the equipment.         Set by the bench's administrator, or with files.
analyse: only steers the analysis.        Set anywhere, also when a stored run is analysed again.
"""
ON_BENCH: tuple[Stage, ...] = ("acquire", "setup", "analyse")
WITH_FILES: tuple[Stage, ...] = ("setup", "bench", "analyse")
AGAIN: tuple[Stage, ...] = ("analyse",)
ALL_STAGES: tuple[Stage, ...] = ("acquire", "setup", "bench", "analyse")


def parameter(
    default: Any,
    title: str,
    description: str = "",
    *,
    unit: str = "",
    stage: Stage = "analyse",
    advanced: bool = False,
    binds_calibration: bool = False,
    **limits: Any,
) -> Any:
    """Declare a field: a float, int, bool, Literal or list of floats, any of them optional.

    `limits` are pydantic's: ge, le, gt, lt, min_length, max_length. A stored calibration serves only jobs
    that agree with it in every parameter that `binds_calibration`.
    """
    extra: dict[str, Any] = {
        "x-unit": unit,
        "x-stage": stage,
        "x-advanced": advanced or stage == "bench",
        "x-binds-calibration": binds_calibration,
    }
    return Field(default, title=title, description=description, json_schema_extra=extra, **limits)


@dataclass(frozen=True)
class Spec:
    """One parameter, as a form needs it."""

    name: str
    title: str
    description: str
    kind: str  # a JSON Schema type
    unit: str
    stage: Stage
    advanced: bool
    binds_calibration: bool
    optional: bool
    choices: tuple[Any, ...]
    minimum: float | None
    maximum: float | None

    def show(self, value: Any) -> str:
        """The value as a person would type it."""
        if isinstance(value, list | tuple):
            return "; ".join(self.show(item) for item in value)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return format_quantity(value, self.unit) if isinstance(value, int | float) else str(value or "")

    def read(self, value: Any) -> Any:
        """Typed text as a value; anything else is left for pydantic to judge."""
        numeric = self.kind in ("number", "integer", "array")
        if isinstance(value, bool) and numeric:
            raise ValueError("Give a number.")
        if isinstance(value, str) and not value.strip() and self.optional:
            return None
        if self.kind == "array" and value is not None:
            items = value if isinstance(value, list | tuple) else [value]
            if any(isinstance(item, bool) for item in items):
                raise ValueError("Give numbers.")
            return [
                x for item in items for x in (read_list(item, self.unit) if isinstance(item, str) else [item])
            ]
        return parse_quantity(value, self.unit) if isinstance(value, str) and numeric else value


class BaseParameters(BaseModel):
    """Fields declared with `parameter`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _read_text(cls, value: Any, info: ValidationInfo) -> Any:
        return specs(cls)[info.field_name or ""].read(value)

    @classmethod
    def parse(
        cls,
        given: Mapping[str, Any],
        presets: Mapping[str, Any] | None = None,
        stages: tuple[Stage, ...] = ALL_STAGES,
    ) -> Self:
        """Values given by a user, over presets. A parameter outside `stages` may not depart from its preset."""
        known = specs(cls)
        base = {name: value for name, value in (presets or {}).items() if name in known}
        try:
            parameters = cls(**{**base, **given})
            fixed = [name for name in given if known[name].stage not in stages]
            changed = [name for name in fixed if getattr(parameters, name) != getattr(cls(**base), name)]
        except ValidationError as error:
            raise InvalidInput(dict(_explain(problem, known) for problem in error.errors())) from None
        if changed:
            raise InvalidInput({f"parameters.{name}": _FIXED[known[name].stage] for name in changed})
        return parameters


class Parameters(BaseParameters):
    """The base of every method's parameters."""

    uncertainty: Literal["linear", "monte-carlo"] = parameter(
        "linear",
        "Propagation",
        "Linear gives a budget. Monte Carlo also holds far from linearity.",
        advanced=True,
    )
    trials: int = parameter(10_000, "Monte Carlo trials", ge=100, le=100_000, advanced=True)

    @property
    def monte_carlo_trials(self) -> int:
        """What to pass to `propagate` as `trials`."""
        return self.trials if self.uncertainty == "monte-carlo" else 0


_FIXED = {
    "acquire": "This steers the instruments, so it cannot be changed once the readings exist.",
    "setup": "This says how the readings were taken, so it cannot be changed afterwards.",
    "bench": "This describes the bench. Its administrator sets it.",
    "analyse": "This cannot be set here.",
}


def specs(model: type[BaseParameters]) -> dict[str, Spec]:
    """A model's parameters by name: its own first, then those that all methods have."""
    return _specs(model)


@cache
def _specs(model: type[BaseParameters]) -> dict[str, Spec]:
    found = {}
    for name, schema in model.model_json_schema()["properties"].items():
        options = schema.get("anyOf", [schema])
        typed = options[0]
        limits = typed.get("items", typed)
        found[name] = Spec(
            name=name,
            title=schema["title"],
            description=schema.get("description", ""),
            kind=typed["type"],
            unit=schema["x-unit"],
            stage=schema["x-stage"],
            advanced=schema["x-advanced"],
            binds_calibration=schema["x-binds-calibration"],
            optional=len(options) > 1,
            choices=tuple(typed.get("enum", ())),
            minimum=limits.get("minimum", limits.get("exclusiveMinimum")),
            maximum=limits.get("maximum", limits.get("exclusiveMaximum")),
        )
    return dict(
        sorted(
            found.items(),
            key=lambda item: issubclass(model, Parameters) and item[0] in Parameters.model_fields,
        )
    )


def read_list(text: str, unit: str) -> list[float]:
    """Values such as `1 GHz; 1.5 GHz`, or a range such as `1 GHz to 2 GHz step 250 MHz`."""
    values = []
    for item in re.split(r";|\n|, |(?<=[^\W\d]),", text.strip().strip("[]")):
        if ranged := re.fullmatch(r"(.+) to (.+) step (.+)", item.strip()):
            start, stop, step = (parse_quantity(part, unit) for part in ranged.groups())
            if step <= 0 or not 0 <= (stop - start) / step <= 10_000:
                raise ValueError(
                    "A range must rise, in steps above zero, and not in more than 10,000 of them."
                )
            values += [start + i * step for i in range(int((stop - start) / step + 1e-9) + 1)]
        elif item.strip():
            values.append(parse_quantity(item, unit))
    return values


def _explain(problem: ErrorDetails, known: Mapping[str, Spec]) -> tuple[str, str]:
    name = str(problem["loc"][0])[:60] if problem["loc"] else ""
    context = problem.get("ctx", {})
    message = (
        problem["msg"].removeprefix("Value error, ").replace("Input should", "This must").rstrip(".") + "."
    )
    if problem["type"] == "extra_forbidden":
        message = f"This method has no such parameter. It has {', '.join(known)}."
    for limit, words in (("ge", "at least"), ("le", "at most"), ("gt", "above"), ("lt", "below")):
        if limit in context:
            message = f"This must be {words} {known[name].show(context[limit])}."
    if "min_length" in context:
        message = f"Give at least {context['min_length']}."
    if "max_length" in context:
        message = f"Give at most {context['max_length']} values."
    return f"parameters.{name}".rstrip("."), message

"""Limits that are formulas, such as `±(0.03A + 0.2) dB`, and the decision rules of ILAC-G8:09/2019.

A formula is read by the small parser here. It is never given to Python.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from measurements.rf import Array

VARIABLES = {"A": "attenuation or return loss in dB", "K": "VSWR", "G": "magnitude", "f": "frequency in GHz"}
RULES = {
    "simple": "Simple acceptance",
    "guard-band": "Guard band, w = U",
    "four-outcomes": "Four outcomes, w = U",
}
VERDICTS = ("pass", "conditional pass", "conditional fail", "fail")
TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e[+-]?\d+)?|\S", re.ASCII)


@dataclass(frozen=True)
class Limit:
    tokens: tuple[str, ...]
    percent: bool  # of the reference value

    @classmethod
    def parse(cls, text: str, unit: str = "") -> "Limit":
        """Raises ValueError."""
        body, given = re.fullmatch(r"\s*±?(.*?)\s*(%|°|dB)?\s*", text, re.DOTALL).groups()  # type: ignore[union-attr]
        if given not in (None, unit) and (given != "%" or unit == "°"):
            raise ValueError(f"A limit in {given} does not suit this quantity.")
        if len(body) > 100:
            raise ValueError("A formula may have 100 characters.")
        limit = cls(tuple(TOKEN.findall(body.translate(str.maketrans("−·×,", "-**.")))), given == "%")
        limit.at(dict.fromkeys(VARIABLES, np.ones(1)))
        return limit

    def at(self, variables: Mapping[str, Array]) -> Array:
        rest = [*self.tokens, ""]

        def unexpected() -> ValueError:
            found = f"“{rest[0]}” is out of place" if rest[0] else "The formula is incomplete"
            return ValueError(
                f"{found}. Use numbers, + − * / ^, brackets and {', '.join(VARIABLES)}, as in 3K + 1."
            )

        def atom() -> Array:
            if rest[0] == "-":
                rest.pop(0)
                return -atom()
            if rest[0] == "(":
                rest.pop(0)
                value = total()
                if rest[0] != ")":
                    raise unexpected()
            elif rest[0] in variables or re.match(r"[0-9]", rest[0]):
                value = variables[rest[0]] if rest[0] in variables else np.array(float(rest[0]))
            else:
                raise unexpected()
            rest.pop(0)
            if rest[0] == "^":
                rest.pop(0)
                return value ** atom()
            return value

        def product() -> Array:
            value = atom()
            while rest[0] in ("*", "/", "(", *variables):
                sign = rest.pop(0) if rest[0] in ("*", "/") else "*"
                value = value / atom() if sign == "/" else value * atom()
            return value

        def total() -> Array:
            value = product()
            while rest[0] in ("+", "-"):
                value = value + (1 if rest.pop(0) == "+" else -1) * product()
            return value

        with np.errstate(all="ignore"):
            value = total()
        if rest[0]:
            raise unexpected()
        return value + np.zeros(len(variables["f"]))


def decide(rule: str, error: Array, expanded_u: Array, limit: Array) -> Array:
    """An index into VERDICTS for each error. What cannot be judged fails."""
    size, guard = np.abs(error), np.nan_to_num(expanded_u, nan=np.inf)
    known = np.isfinite(size) & np.isfinite(limit)
    with np.errstate(invalid="ignore"):
        if rule == "four-outcomes":
            verdict = (size > limit - guard).astype(int) + (size > limit) + (size > limit + guard)
        else:
            verdict = 3 * (size > limit - (guard if rule == "guard-band" else 0))
    return np.where(known, verdict, 3)

"""Measurement methods. Each module here that defines `METHOD` is one; `core` holds what they share."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from measurements.errors import InvalidInput
from measurements.methods.core.method import Method


@cache
def all_methods() -> dict[str, Method[Any]]:
    modules = (
        importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)
    )
    return {module.METHOD.slug: module.METHOD for module in modules if hasattr(module, "METHOD")}


def get_method(slug: str) -> Method[Any]:
    if slug not in all_methods():
        raise InvalidInput(
            {"method": f"There is no method “{slug[:60]}”. Choose from {', '.join(all_methods())}."}
        )
    return all_methods()[slug]

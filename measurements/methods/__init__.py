"""Measurement methods. Each module here that defines `METHOD` is one; `core` holds what they share."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from measurements.errors import InvalidInput
from measurements.methods.core.method import TOPICS, Method


@cache
def all_methods() -> dict[str, Method[Any]]:
    modules = (
        importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)
    )
    return {module.METHOD.slug: module.METHOD for module in modules if hasattr(module, "METHOD")}


def by_topic() -> dict[str, list[Method[Any]]]:
    """The catalogue: the known topics in their order, then any other."""
    topics: dict[str, list[Method[Any]]] = {topic: [] for topic in TOPICS}
    for method in sorted(all_methods().values(), key=lambda method: method.title):
        topics.setdefault(method.topic, []).append(method)
    return {topic: methods for topic, methods in topics.items() if methods}


def get_method(slug: str) -> Method[Any]:
    if slug not in all_methods():
        raise InvalidInput(
            {"method": f"There is no method “{slug[:60]}”. Choose from {', '.join(all_methods())}."}
        )
    return all_methods()[slug]

"""A check before every command to an instrument."""

from collections.abc import Callable
from types import MethodType
from typing import Any


class Guarded:
    """Stands in for an instrument, and lets a call through only if a check does not raise.

    `make_safe` has a check of its own: a job that is cancelled must still switch its source off.
    """

    def __init__(self, instrument: object, check: Callable[[], None], check_safe: Callable[[], None]) -> None:
        self._instrument, self._check, self._check_safe = instrument, check, check_safe

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._instrument, name)
        if getattr(member, "is_composite", False):
            return MethodType(member.__func__, self)
        check = self._check_safe if name == "make_safe" else self._check

        def call(*arguments: Any, **keywords: Any) -> Any:
            check()
            return member(*arguments, **keywords)

        setattr(self, name, call)
        return call

"""The contract of a driver."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field

from instruments.roles import InstrumentError


class LinkError(InstrumentError):
    """The instrument did not answer, or not in step. Its link is opened afresh before the next command."""


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial_number: str  # empty if the instrument tells none
    firmware: str

    def __str__(self) -> str:
        labels = ("", "", "serial ", "firmware ")
        return ", ".join(label + text for label, text in zip(labels, astuple(self), strict=True) if text)


class Gate:
    """Is asked before each command and during each wait, and raises once the driver may not go on."""

    def __init__(
        self, check: Callable[[], None] = lambda: None, check_safe: Callable[[], None] = lambda: None
    ) -> None:
        self.check, self._check_safe = check, check_safe

    @contextmanager
    def making_safe(self) -> Iterator[None]:
        """A job that is cancelled must still switch its source off."""
        usual, self.check = self.check, self._check_safe
        try:
            yield
        finally:
            self.check = usual


class Options(BaseModel):
    """What an administrator can set for one instrument."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    timeout_s: float = Field(5.0, gt=0, le=600, description="How long a reply may take, besides a sweep.")


class Driver:
    """A subclass also implements one or more of `instruments.roles`. It stores nothing, and lives for one job."""

    slug: ClassVar[str]
    title: ClassVar[str]
    example_address: ClassVar[str]
    options_model: ClassVar[type[Options]] = Options
    hazardous: ClassVar[bool] = False  # whether it can radiate or move
    identity: Identity

    def __init__(
        self, address: str, options: Mapping[str, Any] | None = None, gate: Gate | None = None
    ) -> None:
        self.address, self.gate = address, gate or Gate()
        self.options: Any = self.options_model(**options or {})

    @classmethod
    def check_address(cls, address: str) -> None:
        """Raise ValueError, with the reason, for an address of the wrong form."""

    def open(self) -> None:
        """Connect and set `identity`. Nothing is changed yet, since it may be the wrong instrument."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Put the instrument in a known state, with its own corrections off."""

    def shut_off(self) -> None:
        """Switch RF off and stop motion, and raise InstrumentError unless the instrument confirms it."""

    def close(self) -> None:
        raise NotImplementedError

    def identify(self) -> str:
        return str(self.identity)

    def make_safe(self) -> None:
        with self.gate.making_safe():
            try:
                self.shut_off()
            except LinkError:
                self.shut_off()  # a line that was dropped unnoticed deserves a second try

    def __enter__(self) -> Self:
        try:
            self.open()
            self.make_safe()
            self.prepare()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.make_safe()
        finally:
            self.close()


def printable(text: str | bytes, length: int = 80) -> str:
    """What an instrument said, fit for a message or a record."""
    text = text.decode("latin-1") if isinstance(text, bytes) else text
    return "".join(filter(str.isprintable, text[:length])).strip()

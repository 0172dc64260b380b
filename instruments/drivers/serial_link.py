"""Text over pyserial."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from instruments.drivers.base import Driver, Gate, LinkError, printable

# pyserial has further kinds of URL, and one of them writes to any file.
ADDRESS = re.compile(r"COM[0-9]{1,3}|/dev/[\w./:+@-]+|(socket|rfc2217)://[\w.-]+:[0-9]{1,5}", re.IGNORECASE)
LONGEST_REPLY = 2**20


class SerialDriver(Driver):
    example_address = "/dev/ttyACM0"
    hazardous = True

    def __init__(
        self, address: str, options: Mapping[str, Any] | None = None, gate: Gate | None = None
    ) -> None:
        super().__init__(address, options, gate)
        self._port: Any = None
        self._buffer = bytearray()

    @classmethod
    def check_address(cls, address: str) -> None:
        if not ADDRESS.fullmatch(address) or ".." in address:
            raise ValueError(
                f"Give a serial port, such as {cls.example_address}, COM3 or socket://HOST:PORT."
            )

    def get_in_step(self) -> None:
        """Called on a fresh connection, whose other end may still be sending an old reply."""
        raise NotImplementedError

    def connect(self) -> None:
        import serial

        self.gate.check()
        with self.exchange():
            self.check_address(self.address)
            self._port = serial.serial_for_url(
                self.address, 115_200, timeout=0.05, write_timeout=self.options.timeout_s, exclusive=True
            )
            self._buffer.clear()
            self.get_in_step()

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    @contextmanager
    def exchange(self) -> Iterator[None]:
        """A command with its reply. If that is broken off, the next one starts on a fresh connection."""
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, OSError | ValueError):
                raise LinkError(
                    f"The {self.title} cannot be reached: {printable(str(error), 200)}."
                ) from error
            raise

    def write(self, data: bytes) -> None:
        if self._port is None:
            self.connect()
        self.gate.check()
        self._port.write(data)

    def read_until(self, end: bytes, awaited: str, wait_s: float = 0.0) -> str:
        """What comes before `end`."""
        deadline = time.monotonic() + wait_s + self.options.timeout_s
        while end not in self._buffer:
            if time.monotonic() > deadline or len(self._buffer) > LONGEST_REPLY:
                raise LinkError(f"The {self.title} did not finish its answer to “{awaited}” in time.")
            self.gate.check()
            self._buffer += self._receive()
        text, _, self._buffer = self._buffer.partition(end)
        return text.decode("latin-1")

    def discard(self) -> None:
        """Throw away what comes, until the line is quiet."""
        deadline = time.monotonic() + self.options.timeout_s
        while self._receive() and time.monotonic() < deadline:
            self.gate.check()
        self._buffer.clear()

    def _receive(self) -> bytes:
        data = self._port.read(1)
        while (waiting := self._port.in_waiting) and len(data) < 4096:
            data += self._port.read(waiting)
        return bytes(data)

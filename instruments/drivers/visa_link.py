"""Lines and binary blocks over PyVISA, which never takes a late reply for the next one."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from instruments.drivers.base import Gate, LinkError, printable

SLICE_S = 0.25  # how soon a long wait notices that its job has ended
LARGEST_BLOCK = 2**24


class VisaLink:
    def __init__(self, address: str, name: str, timeout_s: float, gate: Gate) -> None:
        self.address, self.name, self.timeout_s, self.gate = address, name, timeout_s, gate
        self.is_socket = address.upper().endswith("SOCKET")
        self.identity = ""
        self._resource: Any = None
        self._after_block = False

    def open(self) -> None:
        """Connect, and read on to the answer to `*IDN?`: a serial bridge keeps old replies over a reconnection."""
        import pyvisa  # slow to load, and the web server never needs it

        self.gate.check()
        with self._guarded("*IDN?"):
            manager = pyvisa.ResourceManager(os.environ.get("PYVISA_LIBRARY", "@py"))
            self._resource = manager.open_resource(self.address, open_timeout=round(1e3 * self.timeout_s))
            self._resource.timeout = 1e3 * self.timeout_s
            self._resource.read_termination = self._resource.write_termination = "\n"
            self._after_block = False
            if self.is_socket:
                self._send_at_once()
            elif not self.address.upper().startswith("ASRL"):
                self._resource.clear()
            self._resource.write("*IDN?")
            deadline = time.monotonic() + self.timeout_s
            while not self._is_identity(line := printable(self._resource.read_raw(), 400)):
                if time.monotonic() > deadline:
                    raise LinkError(f"{self.name} does not say what it is. It sent “{line[:60]}”.")
            self.identity = line

    def _is_identity(self, line: str) -> bool:
        return line == self.identity if self.identity else line.count(",") >= 3 and line[:1].isalpha()

    def _send_at_once(self) -> None:
        """PyVISA-py cannot set TCP_NODELAY, without which each query after a command waits 40 ms."""
        with suppress(AttributeError, KeyError):
            link = self._resource.visalib.sessions[self._resource.session].interface
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # it may be broken in any way by now
                resource.close()

    @contextmanager
    def _guarded(self, command: str) -> Iterator[None]:
        """Whatever breaks an exchange off, the rest of its reply is thrown away with the connection."""
        try:
            yield
        except BaseException as error:
            self.close()
            if getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
                raise LinkError(f"{self.name} did not finish its answer to “{command}” in time.") from error
            # PyVISA's backends also raise ValueError and a bare Exception.
            if (
                isinstance(error, OSError | ValueError)
                or type(error).__module__.startswith("pyvisa")
                or type(error) is Exception
            ):
                reason = getattr(error, "strerror", None) or printable(str(error), 200)
                raise LinkError(f"{self.name} cannot be reached: {reason}.") from error
            raise

    def write(self, command: str) -> None:
        if self._resource is None:
            self.open()
        self.gate.check()
        with self._guarded(command):
            self._resource.write(command)

    def query(self, command: str, wait_s: float = 0.0) -> str:
        """`wait_s` is how long the instrument may work before it begins to answer."""
        self.write(command)
        with self._guarded(command):
            first = self._first_byte(wait_s) if wait_s or self._after_block else b""
            return (
                bytes(first if first == b"\n" else first + self._resource.read_raw())
                .decode("latin-1")
                .strip()
            )

    def query_block(self, command: str) -> bytes:
        """The bytes of a block. They may contain line feeds, and need not end with one, so they are counted."""
        self.write(command)
        with self._guarded(command):
            head = self._first_byte(0) + self._resource.read_bytes(1)
            count = self._resource.read_bytes(head[1] - 48) if head[0] == 35 and 49 <= head[1] <= 57 else b""
            if not count.isdigit() or int(count) > LARGEST_BLOCK:
                raise LinkError(
                    f"{self.name} answered “{command}” with “{printable(head)}…”, not a binary block."
                )
            self._resource.read_termination = None
            if self.is_socket or self.address.upper().startswith("ASRL"):
                content, self._after_block = self._resource.read_bytes(int(count)), True
            else:
                content = self._resource.read_raw()[: int(count)]  # such a bus marks the end of a message
            self._resource.read_termination = "\n"
            return bytes(content)

    def _first_byte(self, wait_s: float) -> bytes:
        """Skips the line feed that the last block may have left."""
        skip, self._after_block = self._after_block, False
        first = self._await_byte(wait_s)
        return self._await_byte(wait_s) if skip and first == b"\n" else first

    def _await_byte(self, wait_s: float) -> bytes:
        if not wait_s:
            return bytes(self._resource.read_bytes(1))
        from pyvisa import VisaIOError

        deadline = time.monotonic() + wait_s + self.timeout_s
        self._resource.timeout = 1e3 * SLICE_S
        while True:
            try:
                first = self._resource.read_bytes(1)
            except VisaIOError as error:
                if error.abbreviation != "VI_ERROR_TMO" or time.monotonic() > deadline:
                    raise
                self.gate.check()
            else:
                self._resource.timeout = 1e3 * self.timeout_s
                return bytes(first)

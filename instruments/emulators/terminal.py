"""An emulator on a pseudo-terminal, which only Unix has."""

import os
import select
import threading
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from instruments.emulators.base import Dropped, Emulator


@contextmanager
def on_terminal(emulator: Emulator) -> Iterator[str]:
    """Serves it during the block, and gives the path of its serial port. Dropping the line unplugs it."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    closing = threading.Event()

    def serve() -> None:
        pending = bytearray()

        def send(reply: bytes) -> None:
            line.write(reply)
            line.flush()

        with suppress(Dropped, OSError), open(ours, "wb") as line:
            while not closing.is_set():
                if select.select([ours], [], [], 0.05)[0]:
                    pending += os.read(ours, 4096)
                    emulator.receive(1, pending, send)

    threading.Thread(target=serve, daemon=True).start()
    try:
        yield os.ttyname(theirs)
    finally:
        closing.set()
        os.close(theirs)

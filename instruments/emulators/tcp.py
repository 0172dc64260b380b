"""An emulator on a loopback port."""

import itertools
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from instruments.emulators.base import Dropped, Emulator


@contextmanager
def on_loopback(emulator: Emulator) -> Iterator[str]:
    """Serves it during the block, and gives the address for its driver."""
    links: list[socket.socket] = []
    closing = threading.Event()

    def accept() -> None:
        for number in itertools.count(1):
            link, _ = listener.accept()
            links.append(link)
            if closing.is_set():
                return
            threading.Thread(target=_serve, args=(emulator, number, link), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        (acceptor := threading.Thread(target=accept, daemon=True)).start()
        try:
            yield f"socket://127.0.0.1:{port}" if emulator.serial else f"TCPIP::127.0.0.1::{port}::SOCKET"
        finally:
            closing.set()
            socket.create_connection(
                ("127.0.0.1", port)
            ).close()  # the one way to end `accept` on every system
            acceptor.join()
            for link in links:
                with suppress(OSError):
                    link.shutdown(socket.SHUT_RDWR)
                link.close()


def _serve(emulator: Emulator, number: int, link: socket.socket) -> None:
    pending = bytearray()
    with link:
        try:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := link.recv(65_536):
                pending += data
                emulator.receive(number, pending, link.sendall)
        except (Dropped, OSError):
            pass
        except Exception as error:  # such as a simulator whose job has ended
            logging.getLogger(__name__).warning("The emulator hangs up: %r", error)

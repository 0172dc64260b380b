"""The web server's socket."""

import errno
import os
import socket

import psutil

from measurements.errors import LabError

EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def listen(host: str, port: int) -> tuple[socket.socket, str]:
    """A listening socket and its address. Django is told to answer to the names that reach it."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except (OSError, OverflowError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise LabError(
                f"Port {port} is already in use. Stop what uses it, or choose another with --port."
            ) from None
        raise LabError(f"Cannot listen on {host}, port {port}: {error}") from None
    names = [host]
    if host in EVERYWHERE:
        links = [link for card in psutil.net_if_addrs().values() for link in card]
        names = [socket.gethostname(), *(link.address for link in links if link.family == listener.family)]
    allowed = [os.environ.get("SMITHLAB_ALLOWED_HOSTS", ""), *map(_in_url, names)]
    os.environ["SMITHLAB_ALLOWED_HOSTS"] = " ".join(allowed)
    return listener, f"http://{_in_url(EVERYWHERE.get(host, host))}:{listener.getsockname()[1]}"


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host

"""Whether each part of the lab answers."""

import psycopg
from django.db import connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from labsite.celery import app
from measurements.jobs.waking import BROKER_ERRORS, broker


def database_answers() -> bool:
    """On a connection of its own, since the pool would wait for a server that is down."""
    try:
        with psycopg.connect(**connection.get_connection_params()) as link:
            link.execute("SELECT 1")
    except psycopg.Error:
        return False
    return True


def ping_workers(pattern: str = "*") -> bool | None:
    """Whether a worker whose name matches answers. None if the broker does not."""
    try:
        with broker() as link:
            return bool(
                app.control.ping(timeout=2, limit=1, pattern=pattern, matcher="glob", connection=link)
            )
    except BROKER_ERRORS:
        return None


def parts_answering() -> dict[str, bool]:
    worker = ping_workers("benches[.+]*")
    return {"database": database_answers(), "broker": worker is not None, "worker": bool(worker)}


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    parts = parts_answering()
    return JsonResponse(
        {name: "ok" if up else "down" for name, up in parts.items()},
        status=200 if all(parts.values()) else 503,
    )

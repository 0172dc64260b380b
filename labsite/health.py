"""Whether each part of the lab answers."""

from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from labsite.celery import app
from measurements.jobs.waking import BROKER_ERRORS, broker


def database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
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


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    worker = ping_workers("benches[.+]*")
    parts = {"database": database_answers(), "broker": worker is not None, "worker": bool(worker)}
    return JsonResponse(
        {name: "ok" if up else "down" for name, up in parts.items()},
        status=200 if all(parts.values()) else 503,
    )

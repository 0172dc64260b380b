from collections.abc import Callable
from functools import cache
from urllib.parse import unquote
from zoneinfo import available_timezones

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django_htmx.http import HttpResponseClientRefresh

from frontend.views.common import whole_number
from frontend.views.errors import error_page
from measurements.errors import LabError
from measurements.jobs.uploads import MAX_TOTAL_BYTES
from measurements.rest import status_of

_zones = cache(available_timezones)


class PageMiddleware:
    """Shows times in the viewer's zone, and turns a refusal into a page that explains it."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if whole_number(request.META.get("CONTENT_LENGTH", "")) > MAX_TOTAL_BYTES + 2**20:
            return error_page(
                request, 413, "Too large", f"A request may hold {MAX_TOTAL_BYTES // 2**20} MiB at most."
            )
        if request.path.startswith(("/api/", "/healthz")):
            return self.get_response(request)
        zone = getattr(request.user, "time_zone", "") or unquote(request.COOKIES.get("time_zone", ""))
        with timezone.override(zone if zone in _zones() else settings.TIME_ZONE):
            response = self.get_response(request)
        if request.headers.get("HX-Request") and not request.user.is_authenticated:
            return HttpResponseClientRefresh()  # or the sign-in page would be swapped into part of this one
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, LabError):
            return error_page(request, status_of(error), "That cannot be done", str(error))
        return None

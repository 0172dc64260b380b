import sys

from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string


def error_page(
    request: HttpRequest, status: int, title: str, message: str, bare: bool = False
) -> HttpResponse:
    """A `bare` page has no user and no menu, so that nothing in it needs the database."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    page = render_to_string("error.html", {"title": title, "message": message}, None if bare else request)
    return HttpResponse(page, status=status)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error_page(
        request,
        404,
        "Not found",
        "There is nothing at this address, or it is not yours to see. Check the link.",
    )


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return error_page(
        request,
        403,
        "The form has expired",
        "Go back, reload the page and send it again. Cookies must be on.",
    )


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, DisallowedHost):
        message = "The lab does not answer to this host name. Its administrator can add it to SMITHLAB_ALLOWED_HOSTS."
    elif isinstance(exception, TooManyFilesSent | TooManyFieldsSent | RequestDataTooBig):
        message = "A form may hold 100 files, 1,000 fields and 2.5 MiB of text. Send less at a time."
    else:
        message = "The request is malformed. Go back and send it again."
    return error_page(request, 400, "Bad request", message, bare=True)


def database_down(request: HttpRequest) -> HttpResponse:
    message = "The lab's database does not answer. What is stored is safe, and queued jobs wait. Try again in a minute."
    response = error_page(request, 503, "The lab is unavailable", message, bare=True)
    response["Retry-After"] = 10
    return response


def server_error(request: HttpRequest) -> HttpResponse:
    if isinstance(sys.exception(), OperationalError | InterfaceError):
        return database_down(request)
    message = (
        "Something went wrong in the lab. Try again; if it recurs, tell the administrator when it happened."
    )
    return error_page(request, 500, "Server error", message, bare=True)

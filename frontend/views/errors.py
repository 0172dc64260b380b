from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string


def error_page(request: HttpRequest, status: int, title: str, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    return render(request, "error.html", {"title": title, "message": message}, status=status)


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


def server_error(request: HttpRequest) -> HttpResponse:
    message = (
        "Something went wrong in the lab. Try again; if it recurs, tell the administrator when it happened."
    )
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=500)
    # Without the request, so that nothing here needs the database.
    return HttpResponse(
        render_to_string("error.html", {"title": "Server error", "message": message}), status=500
    )

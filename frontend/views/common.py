"""What the views share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from measurements.errors import InvalidInput, LabError, NotAllowed
from measurements.inventory.finding import bench_named
from measurements.inventory.models import Bench
from measurements.methods import all_methods
from measurements.methods.core.method import Method

PAGE = 50
View = Callable[..., HttpResponse]
WHO = {
    "is_administrator": "administrators",
    "keeps_standards": "metrologists and administrators",
    "teaches": "instructors and administrators",
}


def only(right: str) -> Callable[[View], View]:
    """Restricts a view to users for whom that property is true."""

    def restrict(view: View) -> View:
        @wraps(view)
        def restricted(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            if not getattr(request.user, right):
                raise NotAllowed(f"This page is for {WHO[right]}.")
            return view(request, *args, **kwargs)

        return restricted

    return restrict


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to: None unless the request is a POST."""
    return request.POST if request.method == "POST" else None


def form_page(
    request: HttpRequest, form: forms.BaseForm, title: str, template: str = "form.html", **context: Any
) -> HttpResponse:
    return render(
        request,
        template,
        {"form": form, "title": title, **context},
        status=403 if hasattr(form, "refused") else 200,
    )


def whole_number(text: str) -> int:
    """An id from a query string; 0 if it is none."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else 0


def bench_or_404(slug: str) -> Bench:
    if (bench := bench_named(slug)) is None:
        raise Http404
    return bench


def method_or_404(slug: str) -> Method[Any]:
    if slug not in all_methods():
        raise Http404
    return all_methods()[slug]


@contextmanager
def refusals_as_messages(request: HttpRequest) -> Iterator[None]:
    """For buttons that have no field to show an error beside."""
    try:
        yield
    except NotAllowed:
        raise
    except LabError as error:
        messages.error(
            request, " ".join(error.fields.values()) if isinstance(error, InvalidInput) else str(error)
        )


def newest_page(request: HttpRequest, rows: QuerySet[Any], size: int = PAGE) -> dict[str, Any]:
    """Paged by id and never counted, so that a page costs the same however many rows there are."""
    if before := whole_number(request.GET.get("before", "")):
        rows = rows.filter(pk__lt=before)
    return page_of(list(rows.order_by("-id")[: size + 1]), size)


def page_of(found: list[Any], size: int = PAGE) -> dict[str, Any]:
    """A row beyond the page tells that there are older ones."""
    return {"rows": found[:size], "older": found[size - 1].pk if len(found) > size else None}

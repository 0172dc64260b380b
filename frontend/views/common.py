"""What the views share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from measurements.errors import NotAllowed
from measurements.methods import all_methods
from measurements.methods.core.method import Method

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

    return render(request, template, {"form": form, "title": title, **context})


def whole_number(text: str) -> int:
    """An id from a query string; 0 if it is none."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else 0


def method_or_404(slug: str) -> Method[Any]:
    if slug not in all_methods():
        raise Http404
    return all_methods()[slug]

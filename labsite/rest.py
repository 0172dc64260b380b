"""How the whole API parses, pages and refuses."""

import re
from collections.abc import Iterator
from typing import Any

from django_filters.rest_framework import DjangoFilterBackend
from rest_framework import exceptions, negotiation, pagination, parsers
from rest_framework.response import Response

from measurements import errors
from measurements.rest import status_of


class JSONParser(parsers.JSONParser):
    strict = False  # NaN gets through, so that validation can name the field that holds it

    def parse(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().parse(*args, **kwargs)
        except RecursionError:
            raise exceptions.ParseError("The JSON is nested too deeply.") from None


class Negotiation(negotiation.DefaultContentNegotiation):
    """Each route has one format, so a client that accepts only `text/csv` still gets its download."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        try:
            return super().select_renderer(request, renderers, format_suffix)
        except exceptions.NotAcceptable:
            return renderers[0], renderers[0].media_type


class Pagination(pagination.CursorPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 500
    ordering = "-id"

    def get_page_size(self, request: Any) -> int | None:
        given = request.query_params.getlist("page_size")
        if given and not (len(given) == 1 and re.fullmatch("[1-9][0-9]{0,8}", given[0])):
            raise errors.InvalidInput(
                {"page_size": "Give one whole number from 1 up. A page holds 500 at most."}
            )
        return super().get_page_size(request)


class FilterBackend(DjangoFilterBackend):
    def get_filterset(self, request: Any, queryset: Any, view: Any) -> Any:
        """An empty filter would be passed over, and a script would get every row where it meant a few."""
        filterset = super().get_filterset(request, queryset, view)
        for name in filterset.filters if filterset else ():
            if (given := request.query_params.getlist(name)) and (len(given) > 1 or not given[0]):
                raise errors.InvalidInput({name: "Give one value, or leave the filter out."})
        return filterset


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework.views import exception_handler  # that module loads the settings that name this one

    if isinstance(error, exceptions.ValidationError):
        error = errors.InvalidInput(dict(_flatten(error.detail)))
    if isinstance(error, errors.LabError):
        fields = {"errors": error.fields} if isinstance(error, errors.InvalidInput) else {}
        return Response({"detail": _encodable(str(error))} | _encodable(fields), status_of(error))
    return exception_handler(error, context)


def _encodable(value: Any) -> Any:
    """A message may quote the request, and JSON can carry halves of characters that UTF-8 cannot."""
    if isinstance(value, dict):
        return {_encodable(key): _encodable(item) for key, item in value.items()}
    return value.encode(errors="replace").decode()


def _flatten(detail: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, list) and all(isinstance(item, str) for item in detail):
        yield name, " ".join(detail)
    elif isinstance(detail, dict | list):
        for key, item in detail.items() if isinstance(detail, dict) else enumerate(detail):
            yield from _flatten(item, name if key == "non_field_errors" else f"{name}.{key}".lstrip("."))
    else:
        yield name, str(detail)

"""What the apps' REST views share: the user, the body, and downloads."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.http import content_disposition_header
from rest_framework import permissions, serializers

from measurements import errors

if TYPE_CHECKING:
    from labsite.accounts.models import User

FILE = {(200, "*/*"): {"type": "string", "format": "binary"}}  # the responses of a download
STATUS = ((errors.TooMany, 429), (errors.Conflict, 409), (errors.NotAllowed, 403), (errors.LabError, 400))
JSON_TYPES: tuple[tuple[Any, tuple[type, ...], str], ...] = (
    (serializers.BooleanField, (bool,), "true or false"),
    (serializers.CharField | serializers.SlugRelatedField, (str,), "text, in quotation marks"),
    (serializers.IntegerField | serializers.PrimaryKeyRelatedField, (int, float), "a whole number"),
    (serializers.FloatField, (int, float), "a number"),
)


def user_of(request: HttpRequest) -> "User":
    """The user of a request that needed signing in."""
    return cast("User", request.user)


def validated(serializer: type[serializers.BaseSerializer[Any]], request: Any, partial: bool = False) -> Any:
    """The body of a request, checked."""
    checked = serializer(data=request.data, partial=partial)
    if not isinstance(request.data, QueryDict) and (wrong := dict(_mistyped(checked, request.data))):
        raise errors.InvalidInput(wrong)
    checked.is_valid(raise_exception=True)
    return checked.validated_data


def _mistyped(field: Any, value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """The framework would take 0 for false, and "7" for 7. The schema does not."""
    if isinstance(field, serializers.Serializer) and isinstance(value, dict):
        for key in value.keys() & field.fields.keys():
            yield from _mistyped(field.fields[key], value[key], f"{name}.{key}".lstrip("."))
    elif hasattr(field, "child") and isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _mistyped(field.child, item, f"{name}.{key}"[:100])
    elif value is not None and not field.read_only:
        for kind, allowed, words in JSON_TYPES:
            if isinstance(field, kind) and type(value) not in allowed:
                yield name, f"Give {words}."


def status_of(error: errors.LabError) -> int:
    return next(status for kind, status in STATUS if isinstance(error, kind))


def download(
    content: str | bytes, filename: str, content_type: str = "application/octet-stream"
) -> HttpResponse:
    disposition = content_disposition_header(True, "".join(filter(str.isprintable, filename))) or "attachment"
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


class StrictSerializer(serializers.Serializer[Any]):
    """Refuses a field that it does not know, since a misspelt one would otherwise be passed over."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            known = ", ".join(self.fields)
            raise serializers.ValidationError(
                {name[:60]: f"There is no such field. There are: {known}." for name in unknown}
            )
        return super().to_internal_value(data)


class FiniteField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if not math.isfinite(number := super().to_internal_value(data)):
            raise serializers.ValidationError("Give a finite number.")
        return number


class MomentField(serializers.DateTimeField):
    """Needs its offset, because a clock change skips some local times and repeats others."""

    def enforce_timezone(self, value: Any) -> Any:
        if value.tzinfo is None:
            raise serializers.ValidationError(
                "Give the time with its offset, such as 2027-03-28T09:00:00+02:00."
            )
        return super().enforce_timezone(value)


class Keepers(permissions.IsAuthenticated):
    message = "This is for metrologists and administrators."

    def has_permission(self, request: Any, view: Any) -> bool:
        return super().has_permission(request, view) and user_of(request).keeps_standards

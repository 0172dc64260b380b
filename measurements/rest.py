"""What the apps' REST views share: the user, the body, and downloads."""

from typing import TYPE_CHECKING, Any, cast

from django.http import HttpRequest, HttpResponse
from django.utils.http import content_disposition_header
from rest_framework import serializers

from measurements import errors

if TYPE_CHECKING:
    from labsite.accounts.models import User

FILE = {(200, "*/*"): {"type": "string", "format": "binary"}}  # the responses of a download
STATUS = ((errors.TooMany, 429), (errors.Conflict, 409), (errors.NotAllowed, 403), (errors.LabError, 400))


def user_of(request: HttpRequest) -> "User":
    """The user of a request that needed signing in."""
    return cast("User", request.user)


def validated(serializer: type[serializers.BaseSerializer[Any]], request: Any) -> Any:
    """The body of a request, checked."""
    checked = serializer(data=request.data)
    checked.is_valid(raise_exception=True)
    return checked.validated_data


def status_of(error: errors.LabError) -> int:
    return next(status for kind, status in STATUS if isinstance(error, kind))


def download(
    content: str | bytes, filename: str, content_type: str = "application/octet-stream"
) -> HttpResponse:
    disposition = content_disposition_header(True, "".join(filter(str.isprintable, filename))) or "attachment"
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})

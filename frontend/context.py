from typing import Any

from django.conf import settings
from django.http import HttpRequest


def lab(request: HttpRequest) -> dict[str, Any]:
    return {
        "lab_name": settings.LAB_NAME,
        "allow_signup": settings.ALLOW_SIGNUP,
        "sends_mail": settings.SENDS_MAIL,
    }

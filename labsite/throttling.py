"""How often one user, or one address with no user, may ask."""

from django.conf import settings
from django.core.cache import caches
from rest_framework.throttling import UserRateThrottle


class Throttle(UserRateThrottle):
    """For pages and API alike. Each web process counts for itself, so a request costs no query."""

    cache = caches["local"]

    def get_rate(self) -> str | None:
        return f"{settings.REQUESTS_PER_MINUTE}/min" if settings.REQUESTS_PER_MINUTE else None

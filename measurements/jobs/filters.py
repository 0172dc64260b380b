from datetime import date, datetime, time
from typing import Any

import django_filters
from django.utils.timezone import get_current_timezone

from measurements.calibrations.models import Affected
from measurements.jobs.models import Kind, State
from measurements.methods import all_methods


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=State.choices, label="State", empty_label="Any")
    method = django_filters.ChoiceFilter(
        choices=lambda: [(slug, method.title) for slug, method in all_methods().items()],
        label="Method",
        empty_label="Any",
    )
    bench = django_filters.CharFilter("bench__slug", label="Bench")
    device = django_filters.CharFilter(method="by_device", label="Device")
    kind = django_filters.ChoiceFilter(choices=Kind.choices, label="Kind", empty_label="Any")
    owner = django_filters.CharFilter("owner__username", label="Username")
    flagged = django_filters.BooleanFilter(method="by_flag", label="Flagged by a recall")
    since = django_filters.DateFilter(method="by_day", label="Since")

    def by_day(self, jobs: Any, name: str, day: date) -> Any:
        return jobs.filter(
            created_at__gte=datetime.combine(max(day, date(1970, 1, 1)), time(), get_current_timezone())
        )

    def by_device(self, jobs: Any, name: str, slug: str) -> Any:
        return jobs.filter(
            device__slug=slug, device__concealed=False
        )  # or it would tell which of a pool is one's own

    def by_flag(self, jobs: Any, name: str, flagged: bool) -> Any:
        return (jobs.filter if flagged else jobs.exclude)(pk__in=Affected.objects.values("analysis__job"))

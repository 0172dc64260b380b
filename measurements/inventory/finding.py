"""The look-ups in the inventory that most pages make."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from labsite.accounts.models import User
from labsite.database.prepared import prepared, prepared_first, stand_in
from measurements.inventory.models import Bench, Device, KitItem, StandardRevision


@prepared_first
def bench_named(slug: Any) -> QuerySet[Bench]:
    return Bench.objects.filter(slug=slug)


@prepared
def listed_benches() -> QuerySet[Bench]:
    """All but the practice copies, with what a list shows of them."""
    shown = ("slug", "name", "description", "methods", "min_frequency_hz", "max_frequency_hz")
    return Bench.objects.filter(copy_of=None).only(*shown, "simulator", "in_service", "own_worker")


@prepared
def _listed_on(bench: Any, *, role: str) -> QuerySet[Device]:
    has_values = Exists(StandardRevision.objects.filter(device=OuterRef("pk")))
    return (
        Device.objects.known_to(stand_in(User, None, role=role))
        .filter(listing__bench=bench)
        .annotate(is_standard=has_values)
    )


def devices_on(bench: Bench, user: User) -> list[Any]:
    """What the user may measure there. Each says whether it `is_standard`."""
    return _listed_on(bench.pk, role=user.role)


@prepared
def kit_of(bench: Any) -> QuerySet[KitItem]:
    return KitItem.objects.filter(bench=bench).select_related("device").only("device__slug", "device__name")

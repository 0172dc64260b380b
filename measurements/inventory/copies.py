"""Practice copies of a simulated bench."""

from django.db import transaction

from measurements.errors import Conflict
from measurements.inventory.models import Bench, KitItem

OWN_FIELDS = (
    "id",
    "slug",
    "name",
    "copy_of",
    "practice_copies",
    "in_service",
    "service_note",
    "distrust",
    "own_worker",
    "equipment",
)


@transaction.atomic
def update_copies(bench: Bench) -> None:
    """Make the copies match the bench. Spare ones go out of service, since their jobs remain."""
    copies = list(bench.copies.order_by("id"))
    shared = {
        field.name: getattr(bench, field.name)
        for field in Bench._meta.concrete_fields
        if field.name not in OWN_FIELDS
    }
    devices, kit = list(bench.devices.all()), list(bench.kit.all())
    for number in range(1, max(bench.practice_copies, len(copies)) + 1):
        copy = (
            copies[number - 1]
            if number <= len(copies)
            else Bench(copy_of=bench, slug=f"{bench.slug[:46]}-practice-{number}")
        )
        if copy.pk is None and Bench.objects.filter(slug=copy.slug).exists():
            raise Conflict(f"A practice copy would be named “{copy.slug}”, which is taken.")
        for name, value in shared.items():
            setattr(copy, name, value)
        copy.name, copy.in_service = f"{bench.name[:180]}, practice {number}", number <= bench.practice_copies
        copy.save()
        copy.devices.set(devices)
        copy.kit.all().delete()
        KitItem.objects.bulk_create(
            KitItem(bench=copy, name=item.name, device_id=item.device_id) for item in kit
        )

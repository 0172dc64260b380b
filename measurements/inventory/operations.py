"""What can be done with the inventory, beyond editing a bench or a device."""

from typing import Any

from django.db import transaction
from django.db.models import ProtectedError

from labsite.accounts.models import User
from measurements.errors import Conflict, InvalidInput, NotAllowed
from measurements.formats.packing import pack
from measurements.formats.sweeps import sweep_table
from measurements.inventory.models import Bench, Device, StandardRevision
from measurements.rf.sweep import Sweep


@transaction.atomic
def add_revision(user: User | None, device: Device, values: Sweep, **details: Any) -> StandardRevision:
    """Give a standard new values. `user` is None for the demo's own."""
    if user is not None and not user.keeps_standards:
        raise NotAllowed("Only metrologists and administrators may define standards.")
    if values.ports != device.ports:
        raise InvalidInput(
            {
                "file": f"These are the values of a {values.ports}-port, but “{device}” is a {device.ports}-port."
            }
        )
    Device.objects.select_for_update(no_key=True).get(pk=device.pk)
    revision = StandardRevision(
        device=device,
        number=device.revisions.count() + 1,
        content=pack({"table": sweep_table(values)}),
        min_frequency_hz=values.frequency_hz[0],
        max_frequency_hz=values.frequency_hz[-1],
        created_by=user,
        **details,
    )
    if revision.valid_from and revision.valid_until and revision.valid_until < revision.valid_from:
        raise InvalidInput({"valid_until": "The validity ends before it begins."})
    revision.save()
    return revision


def delete(record: Bench | Device) -> None:
    # A calibration names its standards in JSON, where no foreign key guards them.
    kits = Bench.objects.values_list("calibrations__kit", flat=True).distinct()
    if isinstance(record, Device) and any(record.pk in kit.values() for kit in kits if kit):
        raise Conflict(f"“{record}” cannot be deleted, because calibrations refer to it.")
    try:
        record.delete()
    except ProtectedError as error:
        users = sorted({str(each._meta.verbose_name_plural) for each in error.protected_objects})
        raise Conflict(f"“{record}” cannot be deleted, because {' and '.join(users)} refer to it.") from None

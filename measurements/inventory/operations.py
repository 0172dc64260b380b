"""What can be done with the inventory, beyond editing a bench or a device."""

from typing import Any

from django.db import transaction
from django.db.models import ProtectedError

from labsite.accounts.models import User
from measurements.errors import Conflict, InvalidInput, NotAllowed
from measurements.formats.packing import pack
from measurements.formats.sweeps import sweep_table
from measurements.inventory.models import Bench, Device, StandardRevision
from measurements.rf.standard_model import Definition
from measurements.rf.sweep import Sweep


@transaction.atomic
def add_revision(user: User | None, device: Device, values: Definition, **details: Any) -> StandardRevision:
    """Give a standard new values. `user` is None for the demo's own."""
    if user is not None and not user.keeps_standards:
        raise NotAllowed("Only metrologists and administrators may define standards.")
    if isinstance(values, Sweep):
        ports, content, band_hz = (
            values.ports,
            {"table": sweep_table(values)},
            values.frequency_hz[[0, -1]].tolist(),
        )
    else:
        if "max_frequency_hz" not in values.model_fields_set:
            raise InvalidInput({"file": "Say up to which frequency the model holds, with max_frequency_hz."})
        ports, content = 1 + (values.kind == "thru"), {"model": values.model_dump()}
        band_hz = [max(values.min_frequency_hz, 1.001 * (values.cutoff_hz or 0)), values.max_frequency_hz]
        if band_hz[0] >= band_hz[1]:
            raise InvalidInput({"file": "The model's band is empty."})
    if ports != device.ports:
        raise InvalidInput(
            {"file": f"These are the values of a {ports}-port, but “{device}” is a {device.ports}-port."}
        )
    Device.objects.select_for_update(no_key=True).get(pk=device.pk)
    revision = StandardRevision(
        device=device,
        number=device.revisions.count() + 1,
        content=pack(content),
        min_frequency_hz=band_hz[0],
        max_frequency_hz=band_hz[1],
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

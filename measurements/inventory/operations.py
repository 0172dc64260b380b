"""What can be done with the inventory, beyond editing a bench or a device."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import ProtectedError
from django.urls import reverse

from labsite.accounts.models import Role, User
from labsite.accounts.notices import notify
from measurements.errors import Conflict, InvalidInput, NotAllowed
from measurements.formats.packing import pack
from measurements.formats.sweeps import sweep_table
from measurements.formats.text import Upload
from measurements.inventory.equipment import note_equipment
from measurements.inventory.models import Bench, Device, Instrument, Paper, StandardRevision, with_history
from measurements.records import validate
from measurements.rf.coverage import is_covariance
from measurements.rf.standard_model import Definition
from measurements.rf.stated import StatedValues
from measurements.rf.sweep import Sweep


def keepers() -> Any:
    return User.objects.filter(role__in=(Role.METROLOGIST, Role.ADMINISTRATOR), is_active=True)


def require_keeper(user: User) -> None:
    if not user.keeps_standards:
        raise NotAllowed("This is for metrologists and administrators.")


def save_asset(user: User, asset: Device | Instrument) -> None:
    require_keeper(user)
    validate(asset)
    asset.save()
    if isinstance(asset, Instrument):
        note_equipment(asset.bench)


def take_out_of_service(bench: Bench, reason: str) -> None:
    if Bench.objects.filter(pk=bench.pk, in_service=True).update(in_service=False, service_note=reason[:300]):
        notify(keepers(), f"“{bench}” has gone out of service", reason, reverse("bench", args=[bench.slug]))


def return_to_service(user: User, bench: Bench) -> None:
    """Its next job still begins by confirming a safe state."""
    require_keeper(user)
    if (
        bench.copy_of
        and bench.copy_of.copies.filter(pk__lte=bench.pk).count() > bench.copy_of.practice_copies
    ):
        raise Conflict("This is a spare practice copy. Raise the bench's number of copies instead.")
    Bench.objects.filter(pk=bench.pk).update(in_service=True, service_note="")


def log_maintenance(user: User, asset: Device | Instrument, *, text: str) -> None:
    require_keeper(user)
    asset.maintenance.create(text=text, by=user)


def _check_overlap(new: StandardRevision) -> None:
    """A revision with no end date simply ends where a later one begins."""
    start, end = new.valid_from or date.min, new.valid_until or date.max
    for old in with_history({"": new.device})[""].history:
        began, ended = old.valid_from or date.min, old.valid_until or date.max
        if old.recalled_from:
            ended = min(ended, old.recalled_from - timedelta(days=1))
        if began <= end and start <= ended and not (old.valid_until is None and began < start):
            raise InvalidInput(
                {
                    "valid_from": f"These dates overlap those of revision {old.number}. Start later, "
                    "or correct that one by a recall."
                }
            )


@transaction.atomic
def add_revision(
    user: User | None,
    device: Device,
    values: Definition,
    certificate_file: Upload | None = None,
    **details: Any,
) -> StandardRevision:
    """Give a standard new values. `user` is None for the demo's own."""
    if user is not None:
        require_keeper(user)
    content: dict[str, Any]
    if isinstance(values, StatedValues):
        ports, content, band_hz = device.ports, {"stated": dict(values.values)}, [1.0, 1e13]
    elif isinstance(values, Sweep):
        if not is_covariance(values.covariance).all():
            raise InvalidInput({"file": "The covariance is not positive semi-definite."})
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
    if revision.corrects is None:
        _check_overlap(revision)
    revision.save()
    if certificate_file:
        Paper.objects.create(
            revision=revision, filename=certificate_file.name, content=certificate_file.content
        )
    if revision.corrects is None and revision.valid_from and (revision.valid_until or device.interval_days):
        device.next_due = revision.valid_until or min(revision.valid_from, date(9000, 1, 1)) + timedelta(
            days=device.interval_days or 0
        )
        device.save(update_fields=["next_due"])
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

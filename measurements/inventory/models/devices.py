"""Devices, and the revisions that make them reference standards."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pydantic
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models.expressions import RawSQL
from django.utils.functional import cached_property

from instruments.simulators.bench import parse_device
from labsite.database.prepared import Among, prepared
from measurements import clock
from measurements.audit.triggers import audited
from measurements.formats.packing import unpack
from measurements.formats.sweeps import table_sweep
from measurements.inventory.assets import Asset
from measurements.records import Sealed, append_only
from measurements.rf import Array
from measurements.rf.standard_model import Definition, StandardModel
from measurements.rf.stated import StatedValues
from measurements.rf.sweep import Sweep


def problems_of(error: pydantic.ValidationError) -> list[str]:
    return [f"{'.'.join(map(str, each['loc']))}: {each['msg']}.".lstrip(": ") for each in error.errors()]


class DeviceQuerySet(models.QuerySet["Device"]):
    def known_to(self, user: Any) -> "DeviceQuerySet":
        return self.filter(concealed=False) if user.is_student else self.filter(personal=False)


class Device(Asset):
    """Something to measure. It is a reference standard once it has a revision that gives its values."""

    slug = models.SlugField(max_length=60, unique=True, help_text="Its name in links and in the API.")
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    ports = models.PositiveSmallIntegerField(
        default=1, validators=[MinValueValidator(1), MaxValueValidator(2)]
    )
    simulation = models.JSONField(
        "simulation model",
        default=dict,
        blank=True,
        help_text='Its true behaviour on simulated benches, such as {"kind": "reflection", "magnitude": 0.2, '
        '"phase_deg": 45}. Empty for a real device. Only administrators see this.',
    )

    concealed = models.BooleanField(
        default=False, editable=False, help_text="An assignment's secret, for now."
    )
    personal = models.BooleanField(
        default=False, editable=False, help_text="Made for one student, and in no list."
    )

    connections = models.PositiveIntegerField(default=0, editable=False)

    objects = DeviceQuerySet.as_manager()

    class Meta:
        ordering = ["id"]
        triggers = audited(without=["connections", "simulation"])

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        self.simulation = self.simulation or {}
        try:
            if self.simulation and (ports := parse_device(self.simulation).ports) != self.ports:
                raise ValidationError({"ports": f"The simulation model has {ports}."})
        except pydantic.ValidationError as error:
            if (first := error.errors()[0])["type"].startswith("union_tag"):
                known = first.get("ctx", {}).get("expected_tags", "'reflection'").replace("'", "")
                raise ValidationError({"simulation": f"Give a known “kind”, such as {known}."}) from None
            raise ValidationError({"simulation": problems_of(error)}) from None

    @cached_property
    def history(self) -> list["StandardRevision"]:
        """Its revisions, oldest first."""
        return with_history({"": self})[""].history

    def revision_on(self, day: date) -> "StandardRevision | None":
        """The revision whose validity began last, or its correction. None if that has been withdrawn."""
        valid = (each for each in self.history if each.is_valid_on(day))
        found = max(valid, key=lambda each: (each.valid_from or date.min, each.number), default=None)
        return None if found and day >= (found.recalled_from or date.max) else found


class StandardRevision(Sealed):
    """The values and uncertainties of a reference standard over frequency. A correction is a new revision."""

    device = models.ForeignKey(Device, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    min_frequency_hz = models.FloatField()
    max_frequency_hz = models.FloatField()
    valid_from = models.DateField(null=True, blank=True)
    valid_until = models.DateField(null=True, blank=True)
    issuer = models.CharField("issuing laboratory", max_length=200, blank=True)
    certificate_number = models.CharField(max_length=100, blank=True)
    note = models.TextField(blank=True)
    corrects = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="+")
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    recalled_from: date | None = None  # filled in by `with_history`

    class Meta:
        ordering = ["device_id", "number"]
        constraints = [models.UniqueConstraint(fields=["device", "number"], name="revision_number_once")]
        triggers = [*append_only(), *audited(without=["content"])]

    def __str__(self) -> str:
        return f"{self.device}, revision {self.number}"

    def is_valid_on(self, day: date) -> bool:
        return (self.valid_from or date.min) <= day <= (self.valid_until or date.max)

    def covers(self, frequency_hz: Array) -> bool:
        return bool(
            self.min_frequency_hz <= frequency_hz.min() and frequency_hz.max() <= self.max_frequency_hz
        )

    def definition(self) -> Definition:
        return _definition(self, self.checksum)

    def at(self, frequency_hz: Array) -> Sweep:
        """The values at these frequencies: interpolated within the band, and NaN outside it."""
        definition = self.definition()
        return (
            definition.interpolate(frequency_hz)
            if isinstance(definition, Sweep)
            else definition.at(frequency_hz)
        )

    def values(self) -> Sweep:
        """The values as they were given, or those of a model across its band."""
        definition, band = self.definition(), np.linspace(self.min_frequency_hz, self.max_frequency_hz, 401)
        return definition if isinstance(definition, Sweep) else definition.at(band).finite()


@lru_cache(maxsize=64)
def _definition(revision: StandardRevision, checksum: str) -> Definition:
    """A revision never changes, so its content need only be fetched once."""
    content = unpack(revision.verified())
    if "stated" in content:
        return StatedValues({name: (value, u) for name, (value, u) in content["stated"].items()})
    if "model" in content:
        return StandardModel(**content["model"])
    return replace(table_sweep(content["table"]), smooth=True)


@prepared
def _revisions(devices: Any) -> models.QuerySet[StandardRevision]:
    recalled = RawSQL(
        "SELECT min(since) FROM inventory_recall WHERE revision_id = inventory_standardrevision.id", []
    )
    wanted: Any = StandardRevision.objects.filter(Among("device", devices))
    return wanted.defer("content").annotate(recalled_from=recalled)


def with_history(devices: dict[str, Device]) -> dict[str, Device]:
    """The same devices, with all their revisions read in one query. Every job pays for this twice."""
    revisions = _revisions([each.pk for each in devices.values()]) if devices else []
    for device in devices.values():
        device.history = [revision for revision in revisions if revision.device_id == device.pk]
    return devices


class Paper(Sealed):
    """The certificate of a revision, as its laboratory sent it."""

    revision = models.ForeignKey(StandardRevision, models.PROTECT, related_name="papers")
    filename = models.CharField(max_length=200)

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return self.filename


class Recall(models.Model):
    revision = models.ForeignKey(StandardRevision, models.PROTECT, related_name="recalls")
    since = models.DateField()
    reason = models.CharField(max_length=500)
    correction = models.ForeignKey(StandardRevision, models.PROTECT, null=True, related_name="+")
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=clock.now, editable=False)

    class Meta:
        ordering = ["id"]
        triggers = [*append_only(), *audited()]

    def __str__(self) -> str:
        return f"Recall of {self.revision}"

import json
import secrets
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
from django.utils.functional import cached_property

from instruments.simulators.bench import parse_device, simulators
from measurements.errors import InvalidInput
from measurements.formats.packing import checksum, unpack
from measurements.formats.sweeps import table_sweep
from measurements.methods import all_methods
from measurements.methods.core.method import Band, Method
from measurements.records import Sealed, append_only
from measurements.rf import Array
from measurements.rf.standard_model import Definition, StandardModel
from measurements.rf.sweep import Sweep


def new_seed() -> int:
    return secrets.randbits(31)


def _problems(error: pydantic.ValidationError) -> list[str]:
    return [f"{'.'.join(map(str, each['loc']))}: {each['msg']}.".lstrip(": ") for each in error.errors()]


class DeviceQuerySet(models.QuerySet["Device"]):
    def known_to(self, user: Any) -> "DeviceQuerySet":
        return self.filter(concealed=False) if user.is_student else self.filter(personal=False)


class Device(models.Model):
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

    objects = DeviceQuerySet.as_manager()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        self.simulation = self.simulation or {}
        try:
            if self.simulation and (ports := parse_device(self.simulation).ports) != self.ports:
                raise ValidationError({"ports": f"The simulation model has {ports}."})
        except pydantic.ValidationError as error:
            raise ValidationError({"simulation": _problems(error)}) from None

    @cached_property
    def history(self) -> list["StandardRevision"]:
        """Its revisions, oldest first."""
        return list(self.revisions.all())

    def revision_on(self, day: date) -> "StandardRevision | None":
        """The newest revision that is valid on that day."""
        return max(
            (each for each in self.history if each.is_valid_on(day)),
            key=lambda each: each.number,
            default=None,
        )


class StandardRevision(Sealed):
    """The values and uncertainties of a reference standard over frequency. A correction is a new revision."""

    device = models.ForeignKey(Device, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    min_frequency_hz = models.FloatField()
    max_frequency_hz = models.FloatField()
    valid_from = models.DateField(null=True, blank=True)
    valid_until = models.DateField(null=True, blank=True)
    note = models.TextField(blank=True)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )

    class Meta:
        ordering = ["device_id", "number"]
        constraints = [models.UniqueConstraint(fields=["device", "number"], name="revision_number_once")]
        triggers = append_only()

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
    if "model" in content:
        return StandardModel(**content["model"])
    return replace(table_sweep(content["table"]), smooth=True)


class Bench(models.Model):
    slug = models.SlugField(max_length=60, unique=True, help_text="Its name in links and in the API.")
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    methods = models.JSONField(default=list)
    min_frequency_hz = models.FloatField("lowest frequency", validators=[MinValueValidator(1.0)])
    max_frequency_hz = models.FloatField("highest frequency")
    devices = models.ManyToManyField(
        Device, related_name="benches", blank=True, verbose_name="devices to measure"
    )
    parameters = models.JSONField(
        "preset parameters",
        default=dict,
        blank=True,
        help_text='What its methods should know of it, and defaults for their forms, such as {"travel_m": 0.3}.',
    )
    simulator = models.CharField(max_length=60, blank=True)
    simulator_settings = models.JSONField(
        default=dict,
        blank=True,
        help_text='Departures from a typical bench, such as {"noise": 0.01}. Only administrators see this.',
    )
    seed = models.PositiveIntegerField(default=new_seed, editable=False)
    calibration_valid_hours = models.PositiveIntegerField(
        "hours for which a calibration is valid",
        default=24,
        validators=[MinValueValidator(1), MaxValueValidator(100_000)],
    )
    time_limit_s = models.PositiveIntegerField(
        "time limit of a job, s", default=1800, validators=[MinValueValidator(1)]
    )
    practice_copies = models.PositiveSmallIntegerField(
        default=0,
        validators=[MaxValueValidator(250)],
        help_text="Of a simulated bench. They need no booking.",
    )
    copy_of = models.ForeignKey("self", models.CASCADE, null=True, editable=False, related_name="copies")
    in_service = models.BooleanField(default=True)
    service_note = models.CharField("why it is out of service", max_length=300, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "benches"

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        self.parameters, self.simulator_settings = self.parameters or {}, self.simulator_settings or {}
        if (
            None not in (self.min_frequency_hz, self.max_frequency_hz)
            and self.min_frequency_hz > self.max_frequency_hz
        ):
            raise ValidationError({"max_frequency_hz": "This must not be below the lowest frequency."})
        self._clean_simulator()
        known = {name for method in self.offered_methods for name in method.parameters.model_fields}
        if not isinstance(self.parameters, dict) or (self.offered_methods and self.parameters.keys() - known):
            raise ValidationError(
                {"parameters": f"Give a JSON object with names from: {', '.join(sorted(known))}."}
            )
        try:
            for method in self.offered_methods:
                method.parameters.parse({}, self.parameters)
        except InvalidInput as error:
            raise ValidationError({"parameters": str(error)}) from None

    def _clean_simulator(self) -> None:
        if self.simulator not in simulators():
            raise ValidationError({"simulator": "Choose a simulator."})
        simulator = simulators()[self.simulator]
        try:
            simulator.settings.model_validate(self.simulator_settings)
        except pydantic.ValidationError as error:
            raise ValidationError({"simulator_settings": _problems(error)}) from None
        possible = {slug for demo in simulator.demo for slug in demo.methods}
        if not set(self.methods) <= possible:
            raise ValidationError({"methods": f"This simulator serves {', '.join(sorted(possible))}."})

    @property
    def simulated(self) -> bool:
        return bool(self.simulator)

    @property
    def band_hz(self) -> Band:
        return self.min_frequency_hz, self.max_frequency_hz

    @property
    def offered_methods(self) -> list[Method[Any]]:
        return [all_methods()[slug] for slug in self.methods if slug in all_methods()]

    @property
    def fingerprint(self) -> str:
        """Changes whenever the equipment does, which ends its calibrations."""
        return checksum(
            json.dumps([self.simulator, self.simulator_settings, self.seed], sort_keys=True).encode()
        )

    def presets(self, method: Method[Any]) -> dict[str, Any]:
        return {**method.suggest(self.band_hz), **self.parameters}

    def standards(self, dut: int | None = None) -> dict[str, Device]:
        """The calibration kit, by the names under which methods ask for its standards; and `dut`, given its id."""
        named = "SELECT name, device_id FROM inventory_kititem WHERE bench_id = %s UNION ALL SELECT 'dut', %s"
        query = (
            f"SELECT d.*, k.name AS used_as FROM ({named}) k JOIN inventory_device d ON d.id = k.device_id"
        )
        return with_history({device.used_as: device for device in Device.objects.raw(query, [self.pk, dut])})  # type: ignore[attr-defined]


def with_history(devices: dict[str, Device]) -> dict[str, Device]:
    """The same devices, with all their revisions read in one query. Every job pays for this twice."""
    revisions = list(
        StandardRevision.objects.filter(device__in=[each.pk for each in devices.values()]).defer("content")
    )
    for device in devices.values():
        device.history = [revision for revision in revisions if revision.device_id == device.pk]
    return devices


class KitItem(models.Model):
    bench = models.ForeignKey(Bench, models.CASCADE, related_name="kit")
    name = models.SlugField("used as", max_length=40)
    device = models.ForeignKey(
        Device,
        models.PROTECT,
        related_name="+",
        verbose_name="standard",
        limit_choices_to={"concealed": False},
    )

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["bench", "name"], name="kit_name_once")]

    def __str__(self) -> str:
        return f"{self.name} of {self.bench}"

    def clean(self) -> None:
        if self.name == "dut":
            raise ValidationError({"name": "“dut” is the name of the device under test."})

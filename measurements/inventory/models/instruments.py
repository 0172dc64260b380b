"""The instruments of benches, and the maintenance log."""

import pydantic
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models

from instruments.drivers import drivers
from measurements import clock
from measurements.audit.triggers import audited
from measurements.inventory.assets import Asset
from measurements.inventory.models.benches import Bench
from measurements.inventory.models.devices import Device, problems_of
from measurements.records import append_only

EMULATOR = "emulator"  # the address of an instrument that is reached through its emulator


class Instrument(Asset):
    bench = models.ForeignKey(Bench, models.CASCADE, related_name="instruments")
    role = models.SlugField(max_length=40, help_text="On its bench, such as source or analyser.")
    driver = models.CharField(max_length=60, blank=True)
    address = models.CharField(max_length=200, blank=True)
    options = models.JSONField(default=dict, blank=True)

    class Meta:
        ordering = ["bench_id", "id"]
        constraints = [
            models.UniqueConstraint(
                fields=["bench", "role"],
                name="role_once",
                violation_error_message="The bench already has an instrument in this role.",
            )
        ]
        triggers = audited()

    def __str__(self) -> str:
        return f"{self.role.capitalize()} of {self.bench}"

    def clean(self) -> None:
        self.options = self.options or {}
        if not self.driver:
            return
        if self.driver not in drivers():
            raise ValidationError({"driver": f"Choose from {', '.join(drivers())}."})
        driver = drivers()[self.driver]
        try:
            driver.options_model.model_validate(self.options)
        except pydantic.ValidationError as error:
            raise ValidationError({"options": problems_of(error)}) from None
        if self.bench.simulated != (self.address == EMULATOR):
            raise ValidationError(
                {"address": f"The address is “{EMULATOR}” on a simulated bench, and only there."}
            )
        try:
            if self.address != EMULATOR:
                driver.check_address(self.address)
        except ValueError as error:
            raise ValidationError({"address": str(error)}) from None


class SwitchPort(models.Model):
    """The channels of a bench's switch that put a device on a test port."""

    bench = models.ForeignKey(Bench, models.CASCADE, related_name="switch_ports")
    device = models.ForeignKey(Device, models.PROTECT, null=True, blank=True, related_name="+")
    channels = models.CharField(
        max_length=100,
        validators=[
            RegexValidator(r"^[0-9]{1,5}([, ]+[0-9]{1,5})*$", "Give numbers, such as 101 or 101, 201.")
        ],
    )
    port = models.PositiveSmallIntegerField("test port", default=1, choices=[(1, "1"), (2, "2")])
    flipped = models.BooleanField("turned round", default=False)

    class Meta:
        ordering = ["id"]
        triggers = audited()

    def __str__(self) -> str:
        return f"Channels {self.channels} of {self.bench}"

    @property
    def numbers(self) -> frozenset[int]:
        return frozenset(map(int, self.channels.replace(",", " ").split()))


class Maintenance(models.Model):
    device = models.ForeignKey(Device, models.PROTECT, null=True, related_name="maintenance")
    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="maintenance")
    text = models.TextField()
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "maintenance entries"
        triggers = [*append_only(), *audited()]

    def __str__(self) -> str:
        return self.text

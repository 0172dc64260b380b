"""The instruments of benches, and the maintenance log."""

from django.conf import settings
from django.db import models

from measurements import clock
from measurements.audit.triggers import audited
from measurements.inventory.assets import Asset
from measurements.inventory.models.benches import Bench
from measurements.inventory.models.devices import Device
from measurements.records import append_only


class Instrument(Asset):
    bench = models.ForeignKey(Bench, models.CASCADE, related_name="instruments")
    role = models.SlugField(max_length=40, help_text="On its bench, such as source or analyser.")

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

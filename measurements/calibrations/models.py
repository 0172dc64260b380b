from django.db import models
from django.utils import timezone

from measurements.formats.packing import unpack
from measurements.inventory.models import Bench, Device, with_history
from measurements.records import Sealed, append_only
from measurements.rf import Array


class Calibration(Sealed):
    """The standards that one job measured. Their raw readings stay with that job.

    Every analysis solves the error terms afresh from those readings, so their noise and a corrected
    definition both reach the result. The sealed content is the frequencies.
    """

    job = models.OneToOneField("jobs.Job", models.PROTECT, related_name="made_calibration")
    bench = models.ForeignKey(Bench, models.PROTECT, related_name="calibrations")
    method = models.CharField(max_length=60)
    parameters = models.JSONField(help_text="Those that a job must share to use it.")
    kit = models.JSONField(help_text="The id of each standard, by the name it was used under.")
    fingerprint = models.CharField(max_length=64)
    min_frequency_hz = models.FloatField()
    max_frequency_hz = models.FloatField()
    points = models.PositiveIntegerField()
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["bench", "method", "expires_at"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"Calibration {self.pk}"

    @property
    def expired(self) -> bool:
        return self.expires_at <= timezone.now()

    def frequency_hz(self) -> Array:
        return unpack(self.verified())["frequency_hz"]

    def devices(self) -> dict[str, Device]:
        found = Device.objects.in_bulk(self.kit.values())
        return with_history({name: found[number] for name, number in self.kit.items()})

"""What the register says of any piece of equipment."""

from datetime import date, timedelta

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from measurements import clock

DUE_SOON = timedelta(days=30)
ASSET_FIELDS = [
    "maker",
    "model",
    "serial_number",
    "firmware",
    "location",
    "status",
    "interval_days",
    "next_due",
]


class Condition(models.TextChoices):
    IN_USE = "in-use"
    AWAY = "away", "Away for calibration or repair"
    DAMAGED = "damaged"
    RETIRED = "retired"


class Asset(models.Model):
    maker = models.CharField(max_length=100, blank=True)
    model = models.CharField(max_length=100, blank=True)
    serial_number = models.CharField(max_length=100, blank=True)
    firmware = models.CharField(max_length=100, blank=True)
    location = models.CharField(max_length=100, blank=True)
    status = models.CharField(max_length=20, choices=Condition, default=Condition.IN_USE)
    interval_days = models.PositiveIntegerField(
        "days between calibrations",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(36_500)],
    )
    next_due = models.DateField("next calibration due", null=True, blank=True)

    class Meta:
        abstract = True

    @property
    def concern(self) -> str:
        """`damaged`, `overdue`, `due`, or empty."""
        if self.status in (Condition.DAMAGED, Condition.RETIRED):
            return "damaged" * (self.status == Condition.DAMAGED)
        due, today = self.next_due or date.max, clock.lab_date()
        return "overdue" if due < today else "due" * (due - DUE_SOON <= today)

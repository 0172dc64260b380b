from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.conf import settings
from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import BigIntegerRangeField, DateTimeRangeField
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Func, Q, Value
from django.utils import timezone

from labsite.accounts.models import validate_time_zone
from measurements.bookings.hours import parse_hours
from measurements.inventory.models import Bench


def _between(low: int, high: int) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class Rules(models.Model):
    """How a bench is booked. A bench without rules has only its open queue."""

    bench = models.OneToOneField(Bench, models.CASCADE, related_name="rules")
    needs_booking = models.BooleanField(default=False, help_text="Otherwise it also has an open queue.")
    opening_hours = models.CharField(
        max_length=500, blank=True, help_text="Such as Mon-Fri 08:00-18:00; Sat 22:00-06:00. Empty is always."
    )
    time_zone = models.CharField(
        max_length=60,
        blank=True,
        validators=[validate_time_zone],
        help_text="Of those hours. Empty is the lab's.",
    )
    slot_minutes = models.PositiveIntegerField(
        "length of a slot, min", default=30, validators=_between(5, 1440)
    )
    horizon_days = models.PositiveIntegerField(
        "days ahead that can be booked", default=14, validators=_between(1, 366)
    )
    weekly_quota_minutes = models.PositiveIntegerField(
        "a student's minutes in a week", null=True, blank=True, help_text="Empty is no limit."
    )
    grace_minutes = models.PositiveIntegerField(
        "minutes until a no-show is released", default=15, validators=_between(1, 1440)
    )

    class Meta:
        verbose_name_plural = "booking rules"

    def __str__(self) -> str:
        return f"Rules of {self.bench}"

    def clean(self) -> None:
        try:
            parse_hours(self.opening_hours)
        except ValueError as error:
            raise ValidationError({"opening_hours": str(error)}) from None
        if self.slot_minutes and 1440 % self.slot_minutes:
            raise ValidationError({"slot_minutes": "A day must hold a whole number of slots."})

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone or settings.TIME_ZONE)

    @property
    def slot(self) -> timedelta:
        return timedelta(minutes=self.slot_minutes)

    def on_grid(self, moment: datetime) -> bool:
        local = moment.astimezone(self.zone)
        return not ((local.hour * 60 + local.minute) % self.slot_minutes or local.second or local.microsecond)


class Purpose(models.TextChoices):
    PERSONAL = "personal"
    CLASS = "class"
    MAINTENANCE = "maintenance"


class Status(models.TextChoices):
    BOOKED = "booked"
    CANCELLED = "cancelled"
    RELEASED = "released"  # nobody came


class Booking(models.Model):
    bench = models.ForeignKey(Bench, models.PROTECT, related_name="bookings")
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="bookings")
    purpose = models.CharField(max_length=20, default=Purpose.PERSONAL)
    course = models.ForeignKey(
        "courses.Course", models.PROTECT, null=True, blank=True, related_name="bookings"
    )
    series = models.UUIDField(null=True, blank=True, help_text="Shared by the weeks of a recurring block.")
    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    note = models.CharField(max_length=200, blank=True)
    status = models.CharField(max_length=20, default=Status.BOOKED)
    arrived = models.BooleanField(default=False)
    reminded = models.BooleanField(default=False)
    changed_at = models.DateTimeField(default=timezone.now)
    sequence = models.PositiveIntegerField(default=0, help_text="Counts changes, for calendar programs.")

    class Meta:
        ordering = ["start"]
        constraints = [
            models.CheckConstraint(condition=Q(end__gt=F("start")), name="booking_ends_after_start"),
            # The bench is a range of one number, since equality here would need the extension btree_gist.
            ExclusionConstraint(
                name="bookings_do_not_overlap",
                expressions=[
                    (
                        Func(
                            "bench",
                            "bench",
                            Value("[]"),
                            function="int8range",
                            output_field=BigIntegerRangeField(),
                        ),
                        "&&",
                    ),
                    (Func("start", "end", function="tstzrange", output_field=DateTimeRangeField()), "&&"),
                ],
                condition=Q(status="booked"),
            ),
        ]

    def __str__(self) -> str:
        return f"Booking {self.pk}"

    @property
    def running(self) -> bool:
        return self.status == Status.BOOKED and self.start <= timezone.now() < self.end

    @property
    def open_to_change(self) -> bool:
        return self.status == Status.BOOKED and timezone.now() < self.end


class Wish(models.Model):
    """A place on the waiting list for a time that is taken."""

    bench = models.ForeignKey(Bench, models.CASCADE, related_name="wishes")
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="wishes")
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        ordering = ["start"]
        constraints = [models.UniqueConstraint(fields=["bench", "owner", "start", "end"], name="wish_once")]

    def __str__(self) -> str:
        return f"Wish {self.pk}"

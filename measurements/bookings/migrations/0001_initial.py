import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import labsite.accounts.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("inventory", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Rules",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "needs_booking",
                    models.BooleanField(default=False, help_text="Otherwise it also has an open queue."),
                ),
                (
                    "opening_hours",
                    models.CharField(
                        blank=True,
                        help_text="Such as Mon-Fri 08:00-18:00; Sat 22:00-06:00. Empty is always.",
                        max_length=500,
                    ),
                ),
                (
                    "time_zone",
                    models.CharField(
                        blank=True,
                        help_text="Of those hours. Empty is the lab's.",
                        max_length=60,
                        validators=[labsite.accounts.models.validate_time_zone],
                    ),
                ),
                (
                    "slot_minutes",
                    models.PositiveIntegerField(
                        default=30,
                        validators=[
                            django.core.validators.MinValueValidator(5),
                            django.core.validators.MaxValueValidator(1440),
                        ],
                        verbose_name="length of a slot, min",
                    ),
                ),
                (
                    "horizon_days",
                    models.PositiveIntegerField(
                        default=14,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(366),
                        ],
                        verbose_name="days ahead that can be booked",
                    ),
                ),
                (
                    "weekly_quota_minutes",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="Empty is no limit.",
                        null=True,
                        verbose_name="a student's minutes in a week",
                    ),
                ),
                (
                    "grace_minutes",
                    models.PositiveIntegerField(
                        default=15,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1440),
                        ],
                        verbose_name="minutes until a no-show is released",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "booking rules",
            },
        ),
        migrations.CreateModel(
            name="Wish",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
            ],
            options={
                "ordering": ["start"],
            },
        ),
        migrations.CreateModel(
            name="Booking",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("purpose", models.CharField(default="personal", max_length=20)),
                (
                    "series",
                    models.UUIDField(
                        blank=True, help_text="Shared by the weeks of a recurring block.", null=True
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField(db_index=True)),
                ("note", models.CharField(blank=True, max_length=200)),
                ("status", models.CharField(default="booked", max_length=20)),
                ("arrived", models.BooleanField(default=False)),
                ("reminded", models.BooleanField(default=False)),
                ("changed_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "sequence",
                    models.PositiveIntegerField(
                        default=0, help_text="Counts changes, for calendar programs."
                    ),
                ),
                (
                    "bench",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bookings",
                        to="inventory.bench",
                    ),
                ),
            ],
            options={
                "ordering": ["start"],
            },
        ),
    ]

import django.core.validators
from django.db import migrations, models

import measurements.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Affected",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Calibration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("content", models.BinaryField()),
                ("checksum", models.CharField(editable=False, max_length=64)),
                ("created_at", models.DateTimeField(default=measurements.clock.now, editable=False)),
                ("method", models.CharField(max_length=60)),
                ("parameters", models.JSONField(help_text="Those that a job must share to use it.")),
                (
                    "kit",
                    models.JSONField(help_text="The id of each standard, by the name it was used under."),
                ),
                ("fingerprint", models.CharField(max_length=64)),
                ("min_frequency_hz", models.FloatField()),
                ("max_frequency_hz", models.FloatField()),
                ("points", models.PositiveIntegerField()),
                ("conditions", models.CharField(blank=True, max_length=200)),
                ("expires_at", models.DateTimeField()),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Certificate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("customer", models.CharField(max_length=200)),
                ("customer_address", models.CharField(max_length=300)),
                ("item", models.CharField(max_length=200)),
                ("serial_number", models.CharField(max_length=100)),
                ("conditions", models.CharField(max_length=300)),
                ("received_on", models.DateField(blank=True, null=True)),
                ("remarks", models.TextField(blank=True, max_length=3000)),
                (
                    "quantity",
                    models.CharField(
                        blank=True, help_text="To state conformity on. Empty states none.", max_length=30
                    ),
                ),
                ("nominal", models.FloatField(blank=True, null=True)),
                ("limit", models.CharField(blank=True, max_length=120)),
                ("rule", models.CharField(default="guard-band", max_length=20)),
                ("amendment_reason", models.CharField(blank=True, max_length=500)),
                ("number", models.CharField(blank=True, editable=False, max_length=30)),
                ("issued_at", models.DateTimeField(editable=False, null=True)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="CertificateFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("content", models.BinaryField()),
                ("checksum", models.CharField(editable=False, max_length=64)),
                ("created_at", models.DateTimeField(default=measurements.clock.now, editable=False)),
                ("kind", models.CharField(max_length=10)),
            ],
        ),
        migrations.CreateModel(
            name="Check",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("method", models.CharField(max_length=60)),
                ("parameters", models.JSONField(blank=True, default=dict)),
                ("rule", models.CharField(default="guard-band", max_length=20)),
                ("limits", models.JSONField(default=dict, help_text="A formula for each quantity.")),
                (
                    "baseline",
                    models.PositiveSmallIntegerField(
                        default=8,
                        validators=[
                            django.core.validators.MinValueValidator(5),
                            django.core.validators.MaxValueValidator(200),
                        ],
                    ),
                ),
                (
                    "every_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(3650),
                        ],
                    ),
                ),
                ("active", models.BooleanField(default=True)),
                ("next_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("verdict", models.CharField(blank=True, editable=False, max_length=20)),
                ("drift", models.CharField(blank=True, editable=False, max_length=300)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Verification",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("measured_at", models.DateTimeField()),
                ("rule", models.CharField(max_length=20)),
                ("limits", models.JSONField()),
                ("verdict", models.CharField(max_length=20)),
                ("largest_en", models.FloatField(null=True)),
                (
                    "watched",
                    models.JSONField(
                        help_text="At the middle frequency: each series' label, value and limit."
                    ),
                ),
                (
                    "current",
                    models.BooleanField(
                        default=True, help_text="False once its run has been analysed again."
                    ),
                ),
            ],
            options={
                "ordering": ["measured_at", "id"],
            },
        ),
    ]

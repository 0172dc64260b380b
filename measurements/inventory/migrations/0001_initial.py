import django.core.validators
import django.db.models.deletion
import django.utils.timezone
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import measurements.inventory.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Device",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "slug",
                    models.SlugField(
                        help_text="Its name in links and in the API.", max_length=60, unique=True
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("description", models.TextField(blank=True)),
                (
                    "ports",
                    models.PositiveSmallIntegerField(
                        default=1,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(2),
                        ],
                    ),
                ),
                (
                    "simulation",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        help_text='Its true behaviour on simulated benches, such as {"kind": "reflection", "magnitude": 0.2, "phase_deg": 45}. Empty for a real device. Only administrators see this.',
                        verbose_name="simulation model",
                    ),
                ),
                (
                    "concealed",
                    models.BooleanField(
                        default=False, editable=False, help_text="An assignment's secret, for now."
                    ),
                ),
                (
                    "personal",
                    models.BooleanField(
                        default=False, editable=False, help_text="Made for one student, and in no list."
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Bench",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "slug",
                    models.SlugField(
                        help_text="Its name in links and in the API.", max_length=60, unique=True
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("description", models.TextField(blank=True)),
                ("methods", models.JSONField(default=list)),
                (
                    "min_frequency_hz",
                    models.FloatField(
                        validators=[django.core.validators.MinValueValidator(1.0)],
                        verbose_name="lowest frequency",
                    ),
                ),
                ("max_frequency_hz", models.FloatField(verbose_name="highest frequency")),
                (
                    "parameters",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        help_text='What its methods should know of it, and defaults for their forms, such as {"travel_m": 0.3}.',
                        verbose_name="preset parameters",
                    ),
                ),
                ("simulator", models.CharField(blank=True, max_length=60)),
                (
                    "simulator_settings",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        help_text='Departures from a typical bench, such as {"noise": 0.01}. Only administrators see this.',
                    ),
                ),
                (
                    "seed",
                    models.PositiveIntegerField(
                        default=measurements.inventory.models.new_seed, editable=False
                    ),
                ),
                (
                    "calibration_valid_hours",
                    models.PositiveIntegerField(
                        default=24,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100000),
                        ],
                        verbose_name="hours for which a calibration is valid",
                    ),
                ),
                (
                    "time_limit_s",
                    models.PositiveIntegerField(
                        default=1800,
                        validators=[django.core.validators.MinValueValidator(1)],
                        verbose_name="time limit of a job, s",
                    ),
                ),
                (
                    "practice_copies",
                    models.PositiveSmallIntegerField(
                        default=0,
                        help_text="Of a simulated bench. They need no booking.",
                        validators=[django.core.validators.MaxValueValidator(250)],
                    ),
                ),
                ("in_service", models.BooleanField(default=True)),
                (
                    "service_note",
                    models.CharField(blank=True, max_length=300, verbose_name="why it is out of service"),
                ),
                (
                    "copy_of",
                    models.ForeignKey(
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="copies",
                        to="inventory.bench",
                    ),
                ),
                (
                    "devices",
                    models.ManyToManyField(
                        blank=True,
                        related_name="benches",
                        to="inventory.device",
                        verbose_name="devices to measure",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "benches",
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="KitItem",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.SlugField(max_length=40, verbose_name="used as")),
                (
                    "bench",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="kit", to="inventory.bench"
                    ),
                ),
                (
                    "device",
                    models.ForeignKey(
                        limit_choices_to={"concealed": False},
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="inventory.device",
                        verbose_name="standard",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
                "constraints": [models.UniqueConstraint(fields=("bench", "name"), name="kit_name_once")],
            },
        ),
        migrations.CreateModel(
            name="StandardRevision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("content", models.BinaryField()),
                ("checksum", models.CharField(editable=False, max_length=64)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ("number", models.PositiveIntegerField()),
                ("min_frequency_hz", models.FloatField()),
                ("max_frequency_hz", models.FloatField()),
                ("valid_from", models.DateField(blank=True, null=True)),
                ("valid_until", models.DateField(blank=True, null=True)),
                ("note", models.TextField(blank=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "device",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="revisions",
                        to="inventory.device",
                    ),
                ),
            ],
            options={
                "ordering": ["device_id", "number"],
                "constraints": [
                    models.UniqueConstraint(fields=("device", "number"), name="revision_number_once")
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="standardrevision",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="5dcdbf0729883b95f9fbd6a5910dbaf1078a8792",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_c1059",
                    table="inventory_standardrevision",
                    when="BEFORE",
                ),
            ),
        ),
    ]

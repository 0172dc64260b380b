import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("inventory", "0001_initial"),
    ]

    operations = [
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
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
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
                ("expires_at", models.DateTimeField()),
                (
                    "bench",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calibrations",
                        to="inventory.bench",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
    ]

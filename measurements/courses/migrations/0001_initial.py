import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import measurements.clock
import measurements.courses.models
import measurements.inventory.models.benches


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("inventory", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Attachment",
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
                ("filename", models.CharField(max_length=200)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Course",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("title", models.CharField(max_length=200)),
                ("description", models.TextField(blank=True)),
                (
                    "join_code",
                    models.CharField(
                        default=measurements.courses.models.new_join_code, max_length=20, unique=True
                    ),
                ),
                (
                    "open_to_join",
                    models.BooleanField(default=True, verbose_name="students may join with the code"),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Submission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("attempt", models.PositiveSmallIntegerField(default=1)),
                ("stage", models.CharField(default="draft", max_length=20)),
                ("jobs", models.JSONField(default=list, help_text="The ids of the runs chosen.")),
                ("answers", models.JSONField(default=list)),
                ("text", models.TextField(blank=True)),
                ("handed_in_at", models.DateTimeField(null=True)),
                ("checks", models.JSONField(default=list)),
                (
                    "error",
                    models.JSONField(
                        help_text="The run's S-parameter less the truth, as re and im.", null=True
                    ),
                ),
                (
                    "scores",
                    models.JSONField(
                        default=list, help_text="For each question, then each line of the rubric."
                    ),
                ),
                ("mark", models.FloatField(null=True)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Comment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Assignment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("title", models.CharField(max_length=200)),
                ("instructions", models.TextField(blank=True)),
                ("method", models.CharField(max_length=60)),
                ("frequency_hz", models.FloatField()),
                ("source", models.CharField(default="same", max_length=20)),
                ("min_magnitude", models.FloatField(default=0.2)),
                ("max_magnitude", models.FloatField(default=0.7)),
                ("min_phase_deg", models.FloatField(default=-180)),
                ("max_phase_deg", models.FloatField(default=180)),
                (
                    "seed",
                    models.PositiveIntegerField(
                        default=measurements.inventory.models.benches.new_seed, editable=False
                    ),
                ),
                ("hide_result", models.BooleanField(default=False)),
                ("questions", models.JSONField(blank=True, default=list)),
                ("rubric", models.JSONField(blank=True, default=list)),
                ("due_at", models.DateTimeField()),
                ("attempts", models.PositiveSmallIntegerField(default=1)),
                ("accept_late", models.BooleanField(default=True)),
                ("published", models.BooleanField(default=False)),
                ("released_at", models.DateTimeField(blank=True, null=True)),
                (
                    "bench",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="inventory.bench"
                    ),
                ),
                (
                    "devices",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The device, or the pool.",
                        related_name="assignments",
                        to="inventory.device",
                    ),
                ),
                (
                    "course",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="assignments",
                        to="courses.course",
                    ),
                ),
            ],
            options={
                "ordering": ["due_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("role", models.CharField(default="student", max_length=20)),
                (
                    "invited",
                    models.BooleanField(default=False, help_text="This course's roster made the account."),
                ),
                (
                    "course",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memberships",
                        to="courses.course",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["user__name", "user__username"],
            },
        ),
        migrations.CreateModel(
            name="Place",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("due_at", models.DateTimeField(null=True)),
                (
                    "assignment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="places",
                        to="courses.assignment",
                    ),
                ),
                (
                    "device",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="inventory.device",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
    ]

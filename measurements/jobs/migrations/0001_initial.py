import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import measurements.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("calibrations", "0001_initial"),
        ("courses", "0001_initial"),
        ("inventory", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Worker",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=300, unique=True)),
                ("queues", models.JSONField(default=list)),
                ("version", models.CharField(max_length=40)),
                ("started_at", models.DateTimeField(auto_now_add=True)),
                (
                    "expires_at",
                    models.DateTimeField(help_text="It counts as gone unless it reports again by then."),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Analysis",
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
                ("revision", models.PositiveIntegerField()),
                ("method_version", models.PositiveIntegerField()),
                ("parameters", models.JSONField()),
                ("snapshot", models.JSONField(default=dict)),
                (
                    "moved",
                    models.FloatField(
                        help_text="From the revision before, in units of that one's U.", null=True
                    ),
                ),
                ("summary", models.CharField(blank=True, max_length=300)),
                (
                    "calibration",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="analyses",
                        to="calibrations.calibration",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "analyses",
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="DefinitionUsed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60)),
                (
                    "analysis",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="definitions",
                        to="jobs.analysis",
                    ),
                ),
                (
                    "revision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="uses",
                        to="inventory.standardrevision",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="DraftFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("method", models.CharField(max_length=60)),
                ("filename", models.CharField(max_length=200)),
                ("content", models.BinaryField()),
                ("glance", models.JSONField()),
                ("created_at", models.DateTimeField(db_index=True, default=measurements.clock.now)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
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
            name="Job",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(default="measurement", max_length=20)),
                ("method", models.CharField(max_length=60)),
                ("parameters", models.JSONField(default=dict)),
                ("label", models.CharField(blank=True, max_length=200)),
                ("recalibrate", models.BooleanField(default=False)),
                ("simulated", models.BooleanField(default=False)),
                (
                    "doubts",
                    models.JSONField(
                        blank=True, default=list, help_text="About the calibration of a reanalysis."
                    ),
                ),
                (
                    "findings",
                    models.JSONField(
                        blank=True, default=list, help_text="Of a connection test, for each instrument."
                    ),
                ),
                (
                    "withheld",
                    models.BooleanField(default=False, help_text="Its owner may not see the result yet."),
                ),
                (
                    "duration_s",
                    models.FloatField(default=0, help_text="At most how long it should need the bench."),
                ),
                (
                    "hand_items",
                    models.JSONField(
                        blank=True, default=list, help_text="What a person at the bench can connect."
                    ),
                ),
                (
                    "seen_at",
                    models.DateTimeField(
                        blank=True, help_text="When that person's page last spoke.", null=True
                    ),
                ),
                ("idempotency_key", models.CharField(blank=True, max_length=200)),
                ("request_checksum", models.CharField(blank=True, max_length=64)),
                ("lane", models.CharField(help_text="The queue that it waits in.", max_length=40)),
                ("turn", models.BigIntegerField(default=0)),
                ("state", models.CharField(default="queued", max_length=20)),
                ("step", models.CharField(blank=True, max_length=300)),
                ("progress", models.FloatField(default=0)),
                ("preview", models.JSONField(blank=True, null=True)),
                ("error", models.TextField(blank=True)),
                ("cancel_requested", models.BooleanField(default=False)),
                ("lease", models.UUIDField(blank=True, null=True)),
                ("lease_expires_at", models.DateTimeField(blank=True, null=True)),
                ("deadline", models.DateTimeField(blank=True, null=True)),
                ("analysis_attempts", models.PositiveSmallIntegerField(default=0)),
                ("created_at", models.DateTimeField(default=measurements.clock.now)),
                ("started_at", models.DateTimeField(blank=True, null=True)),
                (
                    "released_at",
                    models.DateTimeField(blank=True, help_text="When it left the bench.", null=True),
                ),
                ("finished_at", models.DateTimeField(blank=True, null=True)),
                (
                    "assignment",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="courses.assignment",
                    ),
                ),
                (
                    "bench",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="inventory.bench",
                    ),
                ),
                (
                    "calibration",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="calibrations.calibration",
                    ),
                ),
                (
                    "device",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="inventory.device",
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        help_text="The check that it verifies.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="jobs",
                        to="calibrations.check",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        blank=True,
                        help_text="The run that is analysed again.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reanalyses",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="HandCommand",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("action", models.CharField(max_length=40)),
                ("value", models.JSONField(null=True)),
                ("reply", models.JSONField(null=True)),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="commands", to="jobs.job"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Comparison",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("frequency_hz", models.FloatField()),
                (
                    "left_out",
                    models.JSONField(default=list, help_text="Why other benches could not take part."),
                ),
                ("created_at", models.DateTimeField(default=measurements.clock.now)),
                (
                    "device",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="inventory.device"
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("jobs", models.ManyToManyField(related_name="+", to="jobs.job")),
            ],
        ),
        migrations.AddField(
            model_name="analysis",
            name="job",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="analyses",
                to="jobs.job",
            ),
        ),
        migrations.AddField(
            model_name="analysis",
            name="made_by",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="made_analysis", to="jobs.job"
            ),
        ),
        migrations.CreateModel(
            name="OperatorStep",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.CharField(max_length=400)),
                ("expires_at", models.DateTimeField()),
                ("confirmed_at", models.DateTimeField(null=True)),
                (
                    "confirmed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="operator_steps",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Reading",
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
                ("name", models.CharField(max_length=80)),
                ("complete", models.BooleanField(default=True)),
                ("method_version", models.PositiveIntegerField()),
                (
                    "snapshot",
                    models.JSONField(default=dict, help_text="The bench and its instruments at the time."),
                ),
                (
                    "job",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="SourceFile",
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
                ("name", models.CharField(max_length=80)),
                ("filename", models.CharField(max_length=200)),
                (
                    "job",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="files",
                        to="jobs.job",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="definitionused",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="5ef41c5be6ed2b82df5b46883704b5ec35d7a8bf",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_35f3b",
                    table="jobs_definitionused",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="definitionused",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="04b59a12c9f0358015673d6db02b67cef3b9cdb1",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_a27df",
                    table="jobs_definitionused",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(
                condition=models.Q(("state__in", ["queued", "acquiring", "waiting", "analysing"])),
                fields=["state", "lane", "turn", "id"],
                name="job_active",
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(
                condition=models.Q(("started_at__isnull", False)),
                fields=["lane", "turn"],
                name="job_turns_taken",
            ),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["owner", "lane", "turn"], name="job_turns_of_owner"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["owner", "-id"], name="job_by_owner"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["bench", "-id"], name="job_by_bench"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["method", "-id"], name="job_by_method"),
        ),
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["state", "-id"], name="job_by_state"),
        ),
        migrations.AddConstraint(
            model_name="job",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["acquiring", "waiting"])),
                fields=("bench",),
                name="one_job_on_a_bench",
            ),
        ),
        migrations.AddConstraint(
            model_name="job",
            constraint=models.UniqueConstraint(
                condition=models.Q(("idempotency_key", ""), _negated=True),
                fields=("owner", "idempotency_key"),
                name="idempotency_key_once",
            ),
        ),
        migrations.AddIndex(
            model_name="handcommand",
            index=models.Index(
                condition=models.Q(("reply__isnull", True)), fields=["job"], name="command_waiting"
            ),
        ),
        migrations.AddConstraint(
            model_name="analysis",
            constraint=models.UniqueConstraint(fields=("job", "revision"), name="analysis_revision_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="analysis",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="d4c6541c7e1c75ce41e9470b176dace62c32c1a9",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_b860d",
                    table="jobs_analysis",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="analysis",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="0a39f9974a49c517fb096236f8bf2c0218d2b083",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_56976",
                    table="jobs_analysis",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="reading",
            constraint=models.UniqueConstraint(fields=("job", "name"), name="reading_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="reading",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="6a93ad3665c74ddc7182de7caeec2de08bdf3cfa",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_095ef",
                    table="jobs_reading",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="reading",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="787856c415cafaa2aa740601d38e8ef0e0c7c849",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_b700c",
                    table="jobs_reading",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="sourcefile",
            constraint=models.UniqueConstraint(fields=("job", "name"), name="source_file_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="sourcefile",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="c72b1b101c811aec41648bd5e5bc1053fdacdc9f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_b649b",
                    table="jobs_sourcefile",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="sourcefile",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="d16aa681cacd19024f32cba2aa50ab9043698e18",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_b8248",
                    table="jobs_sourcefile",
                    when="BEFORE",
                ),
            ),
        ),
    ]

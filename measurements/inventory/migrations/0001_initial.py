import django.core.validators
import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import measurements.clock
import measurements.inventory.models.benches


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
                ("maker", models.CharField(blank=True, max_length=100)),
                ("model", models.CharField(blank=True, max_length=100)),
                ("serial_number", models.CharField(blank=True, max_length=100)),
                ("firmware", models.CharField(blank=True, max_length=100)),
                ("location", models.CharField(blank=True, max_length=100)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("in-use", "In Use"),
                            ("away", "Away for calibration or repair"),
                            ("damaged", "Damaged"),
                            ("retired", "Retired"),
                        ],
                        default="in-use",
                        max_length=20,
                    ),
                ),
                (
                    "interval_days",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(36500),
                        ],
                        verbose_name="days between calibrations",
                    ),
                ),
                ("next_due", models.DateField(blank=True, null=True, verbose_name="next calibration due")),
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
                ("connections", models.PositiveIntegerField(default=0, editable=False)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Instrument",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("maker", models.CharField(blank=True, max_length=100)),
                ("model", models.CharField(blank=True, max_length=100)),
                ("serial_number", models.CharField(blank=True, max_length=100)),
                ("firmware", models.CharField(blank=True, max_length=100)),
                ("location", models.CharField(blank=True, max_length=100)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("in-use", "In Use"),
                            ("away", "Away for calibration or repair"),
                            ("damaged", "Damaged"),
                            ("retired", "Retired"),
                        ],
                        default="in-use",
                        max_length=20,
                    ),
                ),
                (
                    "interval_days",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(36500),
                        ],
                        verbose_name="days between calibrations",
                    ),
                ),
                ("next_due", models.DateField(blank=True, null=True, verbose_name="next calibration due")),
                (
                    "role",
                    models.SlugField(help_text="On its bench, such as source or analyser.", max_length=40),
                ),
                ("driver", models.CharField(blank=True, max_length=60)),
                ("address", models.CharField(blank=True, max_length=200)),
                ("options", models.JSONField(blank=True, default=dict)),
            ],
            options={
                "ordering": ["bench_id", "id"],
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
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Listing",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Maintenance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField()),
                ("created_at", models.DateTimeField(default=measurements.clock.now)),
            ],
            options={
                "verbose_name_plural": "maintenance entries",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="Paper",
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
        ),
        migrations.CreateModel(
            name="Recall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("since", models.DateField()),
                ("reason", models.CharField(max_length=500)),
                ("created_at", models.DateTimeField(default=measurements.clock.now, editable=False)),
            ],
            options={
                "ordering": ["id"],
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
                ("created_at", models.DateTimeField(default=measurements.clock.now, editable=False)),
                ("number", models.PositiveIntegerField()),
                ("min_frequency_hz", models.FloatField()),
                ("max_frequency_hz", models.FloatField()),
                ("valid_from", models.DateField(blank=True, null=True)),
                ("valid_until", models.DateField(blank=True, null=True)),
                ("issuer", models.CharField(blank=True, max_length=200, verbose_name="issuing laboratory")),
                ("certificate_number", models.CharField(blank=True, max_length=100)),
                ("note", models.TextField(blank=True)),
            ],
            options={
                "ordering": ["device_id", "number"],
            },
        ),
        migrations.CreateModel(
            name="SwitchPort",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "channels",
                    models.CharField(
                        max_length=100,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{1,5}([, ]+[0-9]{1,5})*$", "Give numbers, such as 101 or 101, 201."
                            )
                        ],
                    ),
                ),
                (
                    "port",
                    models.PositiveSmallIntegerField(
                        choices=[(1, "1"), (2, "2")], default=1, verbose_name="test port"
                    ),
                ),
                ("flipped", models.BooleanField(default=False, verbose_name="turned round")),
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
                        default=measurements.inventory.models.benches.new_seed, editable=False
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
                    "conditions",
                    models.CharField(
                        blank=True, help_text="Recorded with every run, such as 23 °C ± 1 K.", max_length=200
                    ),
                ),
                (
                    "marks_doubtful_results",
                    models.BooleanField(
                        default=False,
                        help_text="When its calibration has expired or failed a verification.",
                        verbose_name="mark results instead of blocking jobs",
                    ),
                ),
                (
                    "distrust",
                    models.CharField(
                        blank=True, editable=False, help_text="Set while a check fails.", max_length=600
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
                (
                    "max_power_dbm",
                    models.FloatField(blank=True, null=True, verbose_name="highest power, dBm"),
                ),
                (
                    "max_travel_m",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0.0)],
                        verbose_name="longest travel",
                    ),
                ),
                (
                    "own_worker",
                    models.BooleanField(
                        default=False,
                        help_text="Only a worker started with --bench takes its jobs. Starting one ticks this.",
                        verbose_name="served by a lab computer",
                    ),
                ),
                (
                    "owner_operates",
                    models.BooleanField(
                        default=False,
                        help_text="Tick it if users sit at this bench. Staff always may.",
                        verbose_name="a job's owner may confirm its operator steps",
                    ),
                ),
                (
                    "operator_timeout_s",
                    models.PositiveIntegerField(
                        default=600,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(86400),
                        ],
                        verbose_name="time for an operator step, s",
                    ),
                ),
                (
                    "equipment",
                    models.CharField(
                        blank=True,
                        editable=False,
                        help_text="A checksum of its drivers and wiring, if it has any.",
                        max_length=64,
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
            ],
            options={
                "verbose_name_plural": "benches",
                "ordering": ["id"],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="device",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id' - 'connections' - 'simulation';\n    new_row := to_jsonb(NEW) - 'id' - 'connections' - 'simulation';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="6e297c201e2431adbe0ca883ae4617ccd4458916",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_067dd",
                    table="inventory_device",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddField(
            model_name="instrument",
            name="bench",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="instruments", to="inventory.bench"
            ),
        ),
        migrations.AddField(
            model_name="kititem",
            name="bench",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="kit", to="inventory.bench"
            ),
        ),
        migrations.AddField(
            model_name="kititem",
            name="device",
            field=models.ForeignKey(
                limit_choices_to={"concealed": False},
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="inventory.device",
                verbose_name="standard",
            ),
        ),
        migrations.AddField(
            model_name="listing",
            name="bench",
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="inventory.bench"),
        ),
        migrations.AddField(
            model_name="listing",
            name="device",
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="inventory.device"),
        ),
        migrations.AddField(
            model_name="bench",
            name="devices",
            field=models.ManyToManyField(
                blank=True,
                related_name="benches",
                through="inventory.Listing",
                to="inventory.device",
                verbose_name="devices to measure",
            ),
        ),
        migrations.AddField(
            model_name="maintenance",
            name="by",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="maintenance",
            name="device",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="maintenance",
                to="inventory.device",
            ),
        ),
        migrations.AddField(
            model_name="maintenance",
            name="instrument",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="maintenance",
                to="inventory.instrument",
            ),
        ),
        migrations.AddField(
            model_name="recall",
            name="created_by",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="standardrevision",
            name="corrects",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="inventory.standardrevision",
            ),
        ),
        migrations.AddField(
            model_name="standardrevision",
            name="created_by",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="standardrevision",
            name="device",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="revisions", to="inventory.device"
            ),
        ),
        migrations.AddField(
            model_name="recall",
            name="correction",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="inventory.standardrevision",
            ),
        ),
        migrations.AddField(
            model_name="recall",
            name="revision",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="recalls",
                to="inventory.standardrevision",
            ),
        ),
        migrations.AddField(
            model_name="paper",
            name="revision",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="papers",
                to="inventory.standardrevision",
            ),
        ),
        migrations.AddField(
            model_name="switchport",
            name="bench",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="switch_ports", to="inventory.bench"
            ),
        ),
        migrations.AddField(
            model_name="switchport",
            name="device",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="inventory.device",
            ),
        ),
        migrations.AddConstraint(
            model_name="instrument",
            constraint=models.UniqueConstraint(
                fields=("bench", "role"),
                name="role_once",
                violation_error_message="The bench already has an instrument in this role.",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="instrument",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="d8b84b7b019cf68ada759eb003b41d5a70360126",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_f93bf",
                    table="inventory_instrument",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="kititem",
            constraint=models.UniqueConstraint(fields=("bench", "name"), name="kit_name_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="kititem",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="9f5cec58097b9a750ac3a94b72f79d63a6a6918c",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_aff9c",
                    table="inventory_kititem",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="listing",
            constraint=models.UniqueConstraint(fields=("bench", "device"), name="listed_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="listing",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="70b0416a4dfa30d6825a81e5ae8ce04fb8382850",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_f0314",
                    table="inventory_listing",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="bench",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id' - 'seed' - 'equipment' - 'simulator_settings';\n    new_row := to_jsonb(NEW) - 'id' - 'seed' - 'equipment' - 'simulator_settings';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="918adf315c7073f70a6db95a83cc48f7a7b01d50",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_38a49",
                    table="inventory_bench",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="maintenance",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="adeeeac70c754ae6a5393a3b56eb39c935e195e9",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_31cc6",
                    table="inventory_maintenance",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="maintenance",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="ef3bb41942aa865b0380f1646a88414d735557d9",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_91eb7",
                    table="inventory_maintenance",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="maintenance",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="fae0a368090d49f7955d8fba90135001db407375",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_31392",
                    table="inventory_maintenance",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="standardrevision",
            constraint=models.UniqueConstraint(fields=("device", "number"), name="revision_number_once"),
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
        pgtrigger.migrations.AddTrigger(
            model_name="standardrevision",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="426c274dcd3ccbe127e6ea71fa4eccc473cb8b5f",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_cbdec",
                    table="inventory_standardrevision",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="standardrevision",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id' - 'content';\n    new_row := to_jsonb(NEW) - 'id' - 'content';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="b59fe83bfb7bd9f0c65f08da603c5983514d3dd7",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_71558",
                    table="inventory_standardrevision",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="recall",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="04bcd9dde4147c96f74016bc118b8501e4794f3a",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_7286c",
                    table="inventory_recall",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="recall",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="25d9a1e6184d3b55d35c9363352a930336db9805",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_ebe58",
                    table="inventory_recall",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="recall",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="e9f5b651c132057294ba84ea9ecfe3e504d34c6c",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_18956",
                    table="inventory_recall",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="paper",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="4343e9b0ed9b24f0d2f4b864e78cfe5597b83437",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_f3633",
                    table="inventory_paper",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="paper",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="ca77ecb26e6bd305950eb43af1c0cb2f8d2abd60",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_a4bc1",
                    table="inventory_paper",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="switchport",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="e7a543ae6c49372ba0cf5bd46d216003b5215636",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_970c6",
                    table="inventory_switchport",
                    when="AFTER",
                ),
            ),
        ),
    ]

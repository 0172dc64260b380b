import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("calibrations", "0001_initial"),
        ("inventory", "0001_initial"),
        ("jobs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="affected",
            name="analysis",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="flags", to="jobs.analysis"
            ),
        ),
        migrations.AddField(
            model_name="affected",
            name="recall",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="affected", to="inventory.recall"
            ),
        ),
        migrations.AddField(
            model_name="affected",
            name="redo",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="jobs.job"
            ),
        ),
        migrations.AddField(
            model_name="calibration",
            name="bench",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="calibrations", to="inventory.bench"
            ),
        ),
        migrations.AddField(
            model_name="calibration",
            name="job",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="made_calibration", to="jobs.job"
            ),
        ),
        migrations.AddField(
            model_name="affected",
            name="calibration",
            field=models.ForeignKey(
                help_text="If that used the standard.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="flags",
                to="calibrations.calibration",
            ),
        ),
        migrations.AddField(
            model_name="certificate",
            name="amends",
            field=models.OneToOneField(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="amendment",
                to="calibrations.certificate",
            ),
        ),
        migrations.AddField(
            model_name="certificate",
            name="analysis",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="certificates", to="jobs.analysis"
            ),
        ),
        migrations.AddField(
            model_name="certificate",
            name="authorised_by",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="certificatefile",
            name="certificate",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="files",
                to="calibrations.certificate",
            ),
        ),
        migrations.AddField(
            model_name="check",
            name="bench",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="checks", to="inventory.bench"
            ),
        ),
        migrations.AddField(
            model_name="check",
            name="device",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="checks", to="inventory.device"
            ),
        ),
        migrations.AddField(
            model_name="check",
            name="owner",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="verification",
            name="analysis",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="verification", to="jobs.analysis"
            ),
        ),
        migrations.AddField(
            model_name="verification",
            name="calibration",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="verifications",
                to="calibrations.calibration",
            ),
        ),
        migrations.AddField(
            model_name="verification",
            name="plan",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="verifications",
                to="calibrations.check",
            ),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(
                fields=["bench", "method", "expires_at"], name="calibration_bench_i_f7e9bf_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(fields=["bench", "-id"], name="calibration_bench_i_73459a_idx"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="calibration",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="f2a45805631673cced1ac25e7240c0b667b209bc",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_34475",
                    table="calibrations_calibration",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="calibration",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="fb0ab6f09bc87e9fdd998e79100d6f468f46b64c",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_1637e",
                    table="calibrations_calibration",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="calibration",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id' - 'content';\n    new_row := to_jsonb(NEW) - 'id' - 'content';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="2ad78c50691e9c24677e4f26735a52271c8395a2",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_d51a5",
                    table="calibrations_calibration",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="affected",
            constraint=models.UniqueConstraint(fields=("recall", "analysis"), name="affected_once"),
        ),
        migrations.AddConstraint(
            model_name="certificate",
            constraint=models.UniqueConstraint(
                condition=models.Q(("number", ""), _negated=True),
                fields=("number",),
                name="certificate_number_once",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="certificate",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."issued_at" IS NOT NULL)',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="3533f2a92121bf80f64455bfee1db42969380472",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_fd0d2",
                    table="calibrations_certificate",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="certificate",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="3ac36c5df121ed9803d7577ccee2f941ab7e1ef1",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_b8d50",
                    table="calibrations_certificate",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="certificate",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="6bf4434870b6a45e8aa2394556d257cfbb353bc1",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_8029e",
                    table="calibrations_certificate",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="certificatefile",
            constraint=models.UniqueConstraint(fields=("certificate", "kind"), name="certificate_file_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="certificatefile",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="e072f81b9615ca4c63f448de773462347f37001f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_0a9fe",
                    table="calibrations_certificatefile",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="certificatefile",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION USING MESSAGE = 'Cannot truncate ' || TG_TABLE_NAME;",
                    hash="9163d48f756f669f22e867eca5a6d4983ac68838",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_3b989",
                    table="calibrations_certificatefile",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="check",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id' - 'next_at';\n    new_row := to_jsonb(NEW) - 'id' - 'next_at';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="f64941621f7903c8fa0ef3bbd160c2a6c91e3943",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_bf19c",
                    table="calibrations_check",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="verification",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id' - 'watched';\n    new_row := to_jsonb(NEW) - 'id' - 'watched';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="118d835eeba889e1257a945cea5a846a8f071099",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_b2765",
                    table="calibrations_verification",
                    when="AFTER",
                ),
            ),
        ),
    ]

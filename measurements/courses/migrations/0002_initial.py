import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("courses", "0001_initial"),
        ("jobs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="submission",
            name="analyses",
            field=models.ManyToManyField(
                help_text="Their results when handed in.", related_name="submissions", to="jobs.analysis"
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="assignment",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="submissions",
                to="courses.assignment",
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="reviewer",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="user",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="submissions",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="comment",
            name="submission",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="comments", to="courses.submission"
            ),
        ),
        migrations.AddField(
            model_name="attachment",
            name="submission",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="attachments",
                to="courses.submission",
            ),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(fields=("course", "user"), name="member_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="membership",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := to_jsonb(OLD) - 'id';\n    new_row := to_jsonb(NEW) - 'id';\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="05402cb7027336eeeb5febfb93b31b0318847454",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_1f851",
                    table="courses_membership",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="place",
            constraint=models.UniqueConstraint(fields=("assignment", "user"), name="place_once"),
        ),
        migrations.AddConstraint(
            model_name="submission",
            constraint=models.UniqueConstraint(fields=("assignment", "user", "attempt"), name="attempt_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="submission",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := CASE WHEN OLD.id IS NOT NULL THEN jsonb_build_object('stage', OLD.stage, 'scores', OLD.scores, 'mark', OLD.mark, 'reviewer_id', OLD.reviewer_id) END;\n    new_row := CASE WHEN NEW.id IS NOT NULL THEN jsonb_build_object('stage', NEW.stage, 'scores', NEW.scores, 'mark', NEW.mark, 'reviewer_id', NEW.reviewer_id) END;\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="bb1ace5c51e5783e5ea1cf6a3081fd866e0fd8db",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_b9a68",
                    table="courses_submission",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="submission",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.handed_in_at IS NOT NULL AND (OLD.jobs IS DISTINCT FROM NEW.jobs OR OLD.answers IS DISTINCT FROM NEW.answers OR OLD.text IS DISTINCT FROM NEW.text OR OLD.handed_in_at IS DISTINCT FROM NEW.handed_in_at OR OLD.user_id IS DISTINCT FROM NEW.user_id))",
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="831c947562a8995ffc1990d9e21901dd98bc5ea4",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_a9f3d",
                    table="courses_submission",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="submission",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."handed_in_at" IS NOT NULL)',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="f568a4ebde4fe7f801b7a21d24fbd61a960d4aa0",
                    operation="DELETE",
                    pgid="pgtrigger_kept_b6239",
                    table="courses_submission",
                    when="BEFORE",
                ),
            ),
        ),
    ]

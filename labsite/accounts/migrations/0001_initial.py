import django.contrib.auth.validators
import django.db.models.deletion
import django.db.models.functions.text
import django.utils.timezone
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import labsite.accounts.models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("subject", models.CharField(max_length=200)),
                ("text", models.TextField(blank=True)),
                ("path", models.CharField(blank=True, max_length=200)),
                (
                    "invites",
                    models.BooleanField(default=False, help_text="Its mail carries a password link."),
                ),
                ("to_mail", models.BooleanField(default=False)),
                ("read", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                (
                    "username",
                    models.CharField(
                        max_length=150,
                        unique=True,
                        validators=[django.contrib.auth.validators.UnicodeUsernameValidator()],
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="full name")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="e-mail address")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("student", "Student"),
                            ("instructor", "Instructor"),
                            ("metrologist", "Metrologist"),
                            ("administrator", "Administrator"),
                        ],
                        default="student",
                        max_length=20,
                    ),
                ),
                (
                    "time_zone",
                    models.CharField(
                        blank=True,
                        help_text="Leave it empty to follow the browser.",
                        max_length=60,
                        validators=[labsite.accounts.models.validate_time_zone],
                    ),
                ),
                ("is_active", models.BooleanField(default=True, verbose_name="may sign in")),
                ("is_demo", models.BooleanField(default=False, editable=False)),
                (
                    "assists",
                    models.BooleanField(
                        default=False, editable=False, help_text="Is an assistant in some course."
                    ),
                ),
                ("calendar_key", models.CharField(blank=True, db_index=True, editable=False, max_length=40)),
                ("date_joined", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
            ],
            options={
                "ordering": ["username"],
                "constraints": [
                    models.UniqueConstraint(
                        django.db.models.functions.text.Lower("username"),
                        name="username_once",
                        violation_error_message="This username is taken.",
                    ),
                    models.UniqueConstraint(
                        django.db.models.functions.text.Lower("email"),
                        condition=models.Q(("email", ""), _negated=True),
                        name="email_once",
                        violation_error_message="Another account has this e-mail address.",
                    ),
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="user",
            trigger=pgtrigger.compiler.Trigger(
                name="audit",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    declare="DECLARE old_row jsonb; new_row jsonb;",
                    func="\n    old_row := CASE WHEN OLD.id IS NOT NULL THEN jsonb_build_object('username', OLD.username, 'role', OLD.role, 'is_active', OLD.is_active) END;\n    new_row := CASE WHEN NEW.id IS NOT NULL THEN jsonb_build_object('username', NEW.username, 'role', NEW.role, 'is_active', NEW.is_active) END;\n    IF TG_OP = 'UPDATE' THEN\n        SELECT jsonb_object_agg(key, old_row -> key), jsonb_object_agg(key, value) INTO old_row, new_row\n        FROM jsonb_each(new_row) WHERE value IS DISTINCT FROM old_row -> key;\n    END IF;\n    IF old_row IS NOT NULL OR new_row IS NOT NULL THEN\n        INSERT INTO audit_entry (at, user_id, \"table\", \"row\", action, old, new)\n        VALUES (clock_timestamp(), nullif(current_setting('smithlab.user', true), '')::bigint, TG_TABLE_NAME,\n                coalesce(NEW.id, OLD.id), lower(TG_OP), old_row, new_row);\n    END IF;\n    RETURN NULL;\n",
                    hash="8e85a9c2edd2d9435f23e2a86ef5d1b6db1c400c",
                    operation="INSERT OR UPDATE OR DELETE",
                    pgid="pgtrigger_audit_89230",
                    table="accounts_user",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddField(
            model_name="notice",
            name="user",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="notices",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddIndex(
            model_name="notice",
            index=models.Index(condition=models.Q(("to_mail", True)), fields=["id"], name="notice_to_mail"),
        ),
    ]

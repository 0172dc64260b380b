import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("calibrations", "0001_initial"),
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="calibration",
            name="job",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="made_calibration", to="jobs.job"
            ),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(
                fields=["bench", "method", "expires_at"], name="calibration_bench_i_f7e9bf_idx"
            ),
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
    ]

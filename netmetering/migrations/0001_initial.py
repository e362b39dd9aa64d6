import django.db.models.deletion
import meterbook.migrating
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('accounts', '0001_initial'),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='NetEntry',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('day', models.DateField(help_text='The last day of the bill or true-up, also for its cancellation.')),
                    ('posted_on', models.DateField()),
                    ('description', models.CharField(max_length=100)),
                    ('bank_wh', models.BigIntegerField()),
                    ('net_wh', models.BigIntegerField()),
                    ('accrued', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('paid', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='net_entries', to='accounts.serviceagreement')),
                ],
                options={
                    'verbose_name': 'net-metering entry',
                    'verbose_name_plural': 'net-metering entries',
                },
            ), pgtrigger.migrations.AddTrigger(
                model_name='netentry',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A net-metering entry cannot be changed. Correct the bill instead.' USING ERRCODE = 'integrity_constraint_violation';", hash='5939fcd2a29da0f865f6a768fcec32a18c08220a', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_6df00', table='netmetering_netentry', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='netentry',
                trigger=pgtrigger.compiler.Trigger(name='never_emptied', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF current_setting('meterbook.scratch', true) IS DISTINCT FROM 'on' THEN RAISE EXCEPTION 'A net-metering entry cannot be changed. Correct the bill instead.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='8502167892fd0c4716be9277a48cc5a3de9e2e11', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_never_emptied_4cdaf', table='netmetering_netentry', when='BEFORE')),
            )],
        ),
    ]

import django.db.models.deletion
import django.db.models.functions.datetime
import meterbook.migrating
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('accounts', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='Note',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('text', models.TextField(max_length=4000, verbose_name='note')),
                    ('medical', models.BooleanField(default=False, verbose_name='Medical: show only to those who may see life-support status')),
                    ('written_on', models.DateField(help_text="Today by Meterbook's clock, which places it in the timeline.")),
                    ('written_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='notes', to='accounts.account')),
                    ('written_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ],
                options={
                    'default_permissions': ('add', 'view'),
                },
            ), pgtrigger.migrations.AddTrigger(
                model_name='note',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A note cannot be changed or deleted. Add another that corrects it.' USING ERRCODE = 'integrity_constraint_violation';", hash='73fef907960cb79e989ac0e80f9b5c057768bb11', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_788dd', table='desk_note', when='BEFORE')),
            )],
        ),
    ]

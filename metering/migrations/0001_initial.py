import django.contrib.postgres.constraints
import django.contrib.postgres.fields.ranges
import django.db.models.deletion
import django.db.models.functions.datetime
import django.db.models.functions.text
import meterbook.migrating
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('accounts', '0001_initial'),
        ('pghistory', '0007_auto_20250421_0444'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='Meter',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('number', models.CharField(max_length=60, verbose_name='meter number')),
                    ('kind', models.CharField(choices=[('interval', 'Interval'), ('register', 'Register')], default='interval', max_length=8, verbose_name='type')),
                    ('dials', models.PositiveSmallIntegerField(blank=True, help_text='For a register: how many digits it shows before it rolls over.', null=True)),
                    ('search_text', models.GeneratedField(db_persist=True, expression=django.db.models.functions.text.Concat(models.Value(' '), models.Func(models.F('number'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), output_field=models.TextField()), output_field=models.TextField())),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='meters', to='tariffs.utility')),
                ],
            ), migrations.CreateModel(
                name='MeterEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('number', models.CharField(max_length=60, verbose_name='meter number')),
                    ('kind', models.CharField(choices=[('interval', 'Interval'), ('register', 'Register')], default='interval', max_length=8, verbose_name='type')),
                    ('dials', models.PositiveSmallIntegerField(blank=True, help_text='For a register: how many digits it shows before it rolls over.', null=True)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='metering.meter')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='MeterInstallation',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('multiplier', models.DecimalField(decimal_places=4, default=1, help_text='For register reads only.', max_digits=12)),
                    ('demand_minutes', models.PositiveSmallIntegerField(blank=True, choices=[(15, '15 minutes'), (5, '5 minutes')], help_text="Blank is the rate's own. Choose 5 minutes for a fluctuating load.", null=True, verbose_name='demand window')),
                    ('meter', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='installations', to='metering.meter')),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='installations', to='accounts.serviceagreement')),
                ],
                options={
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='MeterInstallationEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('multiplier', models.DecimalField(decimal_places=4, default=1, help_text='For register reads only.', max_digits=12)),
                    ('demand_minutes', models.PositiveSmallIntegerField(blank=True, choices=[(15, '15 minutes'), (5, '5 minutes')], help_text="Blank is the rate's own. Choose 5 minutes for a fluctuating load.", null=True, verbose_name='demand window')),
                    ('meter', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='metering.meter')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='metering.meterinstallation')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='UsageImport',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.CharField(max_length=300, verbose_name='file')),
                    ('size', models.BigIntegerField(default=0)),
                    ('sha256', models.CharField(blank=True, max_length=64)),
                    ('origin', models.CharField(choices=[('upload', 'Uploaded'), ('folder', 'Watched folder'), ('command', 'Command line'), ('api', 'API'), ('keyed', 'Keyed in'), ('retry', 'Retried'), ('withdrawal', 'Withdrawn')], max_length=10, verbose_name='came by')),
                    ('status', models.CharField(choices=[('checking', 'Checking'), ('question', 'Needs an answer'), ('preview', 'Ready to load'), ('loading', 'Loading'), ('loaded', 'Loaded'), ('refused', 'Refused'), ('failed', 'Failed'), ('discarded', 'Discarded')], max_length=9)),
                    ('meter_number', models.CharField(blank=True, help_text='The meter of a one-meter file.', max_length=60)),
                    ('timezone', models.CharField(blank=True, help_text='For times that carry none.', max_length=60, verbose_name='time zone')),
                    ('replace', models.BooleanField(default=False)),
                    ('confirmed', models.BooleanField(default=False)),
                    ('answers', models.JSONField(blank=True, default=dict)),
                    ('use_layouts', models.BooleanField(default=True, help_text='Off once a clerk has asked to answer again.')),
                    ('question', models.JSONField(blank=True, null=True)),
                    ('signature', models.CharField(blank=True, max_length=40)),
                    ('report', models.JSONField(blank=True, default=dict)),
                    ('error', models.TextField(blank=True)),
                    ('values_total', models.BigIntegerField(default=0)),
                    ('values_done', models.BigIntegerField(default=0)),
                    ('attempts', models.PositiveSmallIntegerField(default=0, help_text='Starts since it last made progress.')),
                    ('created_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), verbose_name='arrived')),
                    ('finished_at', models.DateTimeField(blank=True, null=True)),
                    ('created_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('loaded_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('utility', models.ForeignKey(help_text='None for a file of several.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='usage_imports', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'usage file',
                },
            ), migrations.CreateModel(
                name='UsageFilePart',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('content', models.BinaryField()),
                    ('usage_import', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='parts', to='metering.usageimport')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='UsageDay',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('day', models.DateField()),
                    ('channel', models.CharField(choices=[('delivered', 'Delivered'), ('received', 'Received')], max_length=9)),
                    ('minutes', models.PositiveSmallIntegerField(help_text="An interval's length: it divides 60, or is 1440 for a day.")),
                    ('wh', models.BinaryField(help_text="Each interval's Wh as a little-endian int32; -1 is missing.")),
                    ('quality', models.BinaryField(help_text="Each interval's quality as a byte; null if all are actual.", null=True)),
                    ('total_wh', models.BigIntegerField(help_text='The sum of the intervals that are not missing.')),
                    ('meter', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='usage_days', to='metering.meter')),
                    ('source', models.ForeignKey(db_constraint=False, db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='metering.usageimport')),
                ],
            ), migrations.CreateModel(
                name='ReplacedUsage',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('day', models.DateField()),
                    ('channel', models.CharField(help_text='The channel or the register.', max_length=9)),
                    ('minutes', models.PositiveSmallIntegerField(help_text='None for a read.', null=True)),
                    ('wh', models.BinaryField(null=True)),
                    ('quality', models.BinaryField(null=True)),
                    ('before', models.DecimalField(decimal_places=4, help_text="The day's kWh, or the reading.", max_digits=19)),
                    ('after', models.DecimalField(decimal_places=4, help_text='None if it was withdrawn.', max_digits=19, null=True)),
                    ('replaced_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('meter', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='replaced_usage', to='metering.meter')),
                    ('loaded_from', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='metering.usageimport')),
                    ('replaced_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='replaced_usage', to='metering.usageimport')),
                ],
                options={
                    'verbose_name': 'replaced value',
                    'default_permissions': ('view',),
                },
            ), migrations.CreateModel(
                name='RegisterRead',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('day', models.DateField(verbose_name='date')),
                    ('register', models.CharField(choices=[('delivered', 'Delivered'), ('received', 'Received'), ('demand', 'Demand')], max_length=9)),
                    ('reading', models.DecimalField(decimal_places=4, max_digits=16)),
                    ('estimated', models.BooleanField(default=False)),
                    ('meter', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='reads', to='metering.meter')),
                    ('source', models.ForeignKey(db_constraint=False, db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='metering.usageimport')),
                ],
            ), migrations.CreateModel(
                name='UsageLayout',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.CharField(max_length=100)),
                    ('signature', models.CharField(editable=False, max_length=40)),
                    ('answers', models.JSONField(default=dict, editable=False)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='usage_layouts', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'file layout',
                },
            ), migrations.CreateModel(
                name='UsageLayoutEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('name', models.CharField(max_length=100)),
                    ('signature', models.CharField(editable=False, max_length=40)),
                    ('answers', models.JSONField(default=dict, editable=False)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='metering.usagelayout')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='UsageProblem',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('meter_number', models.TextField(blank=True, verbose_name='meter')),
                    ('kind', models.CharField(choices=[('unreadable', 'Unreadable row'), ('unknown-meter', 'Unknown meter'), ('negative', 'Negative value'), ('too-large', 'Too large'), ('future', 'In the future'), ('overlap', 'Overlap'), ('interval-length', 'Interval length'), ('misread', 'Misread'), ('differs', 'Differs from stored'), ('refused', 'Refused'), ('spike', 'Spike'), ('high-low', 'High or low read'), ('register-mismatch', 'Differs from the register'), ('gap', 'Gap'), ('note', 'Note')], max_length=20, verbose_name='problem')),
                    ('message', models.TextField()),
                    ('rows_text', models.TextField(blank=True)),
                    ('records', models.BinaryField(default=bytes)),
                    ('timezone', models.CharField(blank=True, help_text='That of the local times in the data.', max_length=60)),
                    ('fingerprint', models.CharField(help_text='So that the same file again adds nothing.', max_length=32)),
                    ('status', models.CharField(choices=[('open', 'Waiting'), ('loaded', 'Loaded on a retry'), ('dismissed', 'Dismissed')], default='open', max_length=9)),
                    ('note', models.CharField(blank=True, max_length=300)),
                    ('closed_at', models.DateTimeField(blank=True, null=True)),
                    ('closed_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('meter', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='problems', to='metering.meter')),
                    ('usage_import', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='problems', to='metering.usageimport', verbose_name='file')),
                    ('utility', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='usage_problems', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'usage problem',
                },
            ), migrations.AddConstraint(
                model_name='meter',
                constraint=models.UniqueConstraint(fields=('number', 'utility'), name='meter_number_once', violation_error_message='Another meter of this utility has that number.'),
            ), migrations.AddConstraint(
                model_name='meter',
                constraint=models.CheckConstraint(condition=models.Q(('dials__isnull', True), ('dials__range', (1, 12)), _connector='OR'), name='meter_dials', violation_error_message='A register has from 1 to 12 dials.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meter',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The meter record changed'\n                FROM (SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.kind, r.dials)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='63ca141d5cf1cd8664c394f0464e514a1d1298b7', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_1701f', referencing='REFERENCING NEW TABLE AS new_rows ', table='metering_meter', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meter',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The meter record changed'\n                FROM ((SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.kind, r.dials)::text FROM new_rows r WHERE true EXCEPT SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.kind, r.dials)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.kind, r.dials)::text FROM old_rows r WHERE true EXCEPT SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.kind, r.dials)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='e8f526009bc3e7d98dc1efd59505dedd1e8034cb', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_538d8', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='metering_meter', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meter',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The meter record changed'\n                FROM (SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.kind, r.dials)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='83ef4e4df3d6fd272208c2cb6f4164aa32c2db09', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_13ce4', referencing='REFERENCING OLD TABLE AS old_rows ', table='metering_meter', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meter',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "metering_meterevent" ("dials", "id", "kind", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."dials", NEW."id", NEW."kind", NEW."number", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='edfd6fc6a63b8b04cd80f778073b0bbb8d50939a', operation='INSERT', pgid='pgtrigger_insert_insert_5065e', table='metering_meter', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meter',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."dials" IS DISTINCT FROM (NEW."dials") OR OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."kind" IS DISTINCT FROM (NEW."kind") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."utility_id" IS DISTINCT FROM (NEW."utility_id"))', func='INSERT INTO "metering_meterevent" ("dials", "id", "kind", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."dials", NEW."id", NEW."kind", NEW."number", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='5eb628e85874d62caf5bdbf45177a445588fadf5', operation='UPDATE', pgid='pgtrigger_update_update_6dcdf', table='metering_meter', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meter',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "metering_meterevent" ("dials", "id", "kind", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (OLD."dials", OLD."id", OLD."kind", OLD."number", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."utility_id"); RETURN NULL;', hash='eed18f61e857d23763de8253b73322b437df9fb2', operation='DELETE', pgid='pgtrigger_delete_delete_488cd', table='metering_meter', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='meterinstallation',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='installation_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='meterinstallation',
                constraint=django.contrib.postgres.constraints.ExclusionConstraint(expressions=[(models.Func(models.F('service'), models.F('service'), models.Value('[]'), function='int8range', output_field=django.contrib.postgres.fields.ranges.BigIntegerRangeField()), '&&'), (models.Func(models.Func(models.F('first_day'), models.F('last_day'), function='LEAST', output_field=models.DateField()), models.F('last_day'), models.Value('[]'), function='daterange', output_field=django.contrib.postgres.fields.ranges.DateRangeField()), '&&')], name='one_meter_at_a_time', violation_error_message='This service already has a meter on some of those days.'),
            ), migrations.AddConstraint(
                model_name='meterinstallation',
                constraint=django.contrib.postgres.constraints.ExclusionConstraint(expressions=[(models.Func(models.F('meter'), models.F('meter'), models.Value('[]'), function='int8range', output_field=django.contrib.postgres.fields.ranges.BigIntegerRangeField()), '&&'), (models.Func(models.Func(models.F('first_day'), models.F('last_day'), function='LEAST', output_field=models.DateField()), models.F('last_day'), models.Value('[]'), function='daterange', output_field=django.contrib.postgres.fields.ranges.DateRangeField()), '&&')], name='one_service_at_a_time', violation_error_message='This meter is on another service on some of those days.'),
            ), migrations.AddConstraint(
                model_name='meterinstallation',
                constraint=models.CheckConstraint(condition=models.Q(('multiplier__gt', 0)), name='installation_multiplier', violation_error_message='The multiplier must be above zero.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meterinstallation',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The meter or its multiplier changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='f44926441301474b7af3e9e5bed7a08e89d27a64', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_b1b7c', referencing='REFERENCING NEW TABLE AS new_rows ', table='metering_meterinstallation', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meterinstallation',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The meter or its multiplier changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) UNION ALL SELECT r.service_id, least(o.last_day, r.last_day), NULL, '' FROM new_rows r JOIN old_rows o ON o.id = r.id WHERE o.last_day IS DISTINCT FROM r.last_day) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='7be81fad53f03b878a233386514269e0c7735950', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_b23b9', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='metering_meterinstallation', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meterinstallation',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The meter or its multiplier changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='1d24b6b4a117cb3ba1b22a10f952ebe99e813770', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_2f2d4', referencing='REFERENCING OLD TABLE AS old_rows ', table='metering_meterinstallation', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meterinstallation',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "metering_meterinstallationevent" ("demand_minutes", "first_day", "id", "last_day", "meter_id", "multiplier", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (NEW."demand_minutes", NEW."first_day", NEW."id", NEW."last_day", NEW."meter_id", NEW."multiplier", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id"); RETURN NULL;', hash='e6bebcf67390180fadb26b0e25fddf0a0e4e9079', operation='INSERT', pgid='pgtrigger_insert_insert_8e51d', table='metering_meterinstallation', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meterinstallation',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "metering_meterinstallationevent" ("demand_minutes", "first_day", "id", "last_day", "meter_id", "multiplier", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (NEW."demand_minutes", NEW."first_day", NEW."id", NEW."last_day", NEW."meter_id", NEW."multiplier", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id"); RETURN NULL;', hash='862d57892882c13655f1fa38fc80c3fb3dd0a4d6', operation='UPDATE', pgid='pgtrigger_update_update_558c3', table='metering_meterinstallation', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='meterinstallation',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "metering_meterinstallationevent" ("demand_minutes", "first_day", "id", "last_day", "meter_id", "multiplier", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (OLD."demand_minutes", OLD."first_day", OLD."id", OLD."last_day", OLD."meter_id", OLD."multiplier", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id"); RETURN NULL;', hash='ea69e6ccf1afbf12f4526ecb434b0e09dfddd702', operation='DELETE', pgid='pgtrigger_delete_delete_b495d', table='metering_meterinstallation', when='AFTER')),
            ), migrations.AddIndex(
                model_name='usageimport',
                index=models.Index(condition=models.Q(('status', 'loaded'), _negated=True), fields=['status'], name='usage_import_unfinished'),
            ), migrations.AddConstraint(
                model_name='usageday',
                constraint=models.UniqueConstraint(fields=('meter', 'day', 'channel'), name='usage_day_once'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='usageday',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'Meter data arrived or changed'\n                FROM (SELECT r.meter_id AS id, (r.day)::date AS first_day, (r.day)::date AS last_day, ROW(r.id, r.total_wh, md5(r.wh), r.quality)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='18442b8f5fb15e8201bf3a49c0bf035eeba21d30', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_29cfd', referencing='REFERENCING NEW TABLE AS new_rows ', table='metering_usageday', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='usageday',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'Meter data arrived or changed'\n                FROM ((SELECT r.meter_id AS id, (r.day)::date AS first_day, (r.day)::date AS last_day, ROW(r.id, r.total_wh, md5(r.wh), r.quality)::text FROM new_rows r WHERE true EXCEPT SELECT r.meter_id AS id, (r.day)::date AS first_day, (r.day)::date AS last_day, ROW(r.id, r.total_wh, md5(r.wh), r.quality)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.meter_id AS id, (r.day)::date AS first_day, (r.day)::date AS last_day, ROW(r.id, r.total_wh, md5(r.wh), r.quality)::text FROM old_rows r WHERE true EXCEPT SELECT r.meter_id AS id, (r.day)::date AS first_day, (r.day)::date AS last_day, ROW(r.id, r.total_wh, md5(r.wh), r.quality)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='81be7ddcb5b3f7c2fc9f6e5f28aaddba5dce2b50', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_aa1e2', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='metering_usageday', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='usageday',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'Meter data arrived or changed'\n                FROM (SELECT r.meter_id AS id, (r.day)::date AS first_day, (r.day)::date AS last_day, ROW(r.id, r.total_wh, md5(r.wh), r.quality)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='5fe45eb40e181cb481ffb8c4faa6eadc674fdd16', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_533f5', referencing='REFERENCING OLD TABLE AS old_rows ', table='metering_usageday', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='replacedusage',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Replaced meter data is kept for good.' USING ERRCODE = 'integrity_constraint_violation';", hash='b25912add113e8acfdd9a96d468bfe6169562eb0', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_44ba1', table='metering_replacedusage', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='registerread',
                constraint=models.UniqueConstraint(fields=('meter', 'day', 'register'), name='read_once', violation_error_message='This register already has a read on that day.'),
            ), migrations.AddConstraint(
                model_name='registerread',
                constraint=models.CheckConstraint(condition=models.Q(('reading__gte', 0)), name='read_not_negative', violation_error_message='A reading cannot be negative.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='registerread',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A meter read arrived or changed'\n                FROM (SELECT r.meter_id AS id, (r.day - 21)::date AS first_day, (r.day + 21)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='068ebcc63155c5578c3d68c447b07b9487487f8e', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_de2ac', referencing='REFERENCING NEW TABLE AS new_rows ', table='metering_registerread', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='registerread',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A meter read arrived or changed'\n                FROM ((SELECT r.meter_id AS id, (r.day - 21)::date AS first_day, (r.day + 21)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.meter_id AS id, (r.day - 21)::date AS first_day, (r.day + 21)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.meter_id AS id, (r.day - 21)::date AS first_day, (r.day + 21)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.meter_id AS id, (r.day - 21)::date AS first_day, (r.day + 21)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='36794ce8b106347c598c2ce1790a0e3d31b8a3d2', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_053c1', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='metering_registerread', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='registerread',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'meter', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A meter read arrived or changed'\n                FROM (SELECT r.meter_id AS id, (r.day - 21)::date AS first_day, (r.day + 21)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='6da878cb79e774626c36d5f0ec3cfeb58259e61a', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_48e8f', referencing='REFERENCING OLD TABLE AS old_rows ', table='metering_registerread', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='usagelayout',
                constraint=models.UniqueConstraint(fields=('utility', 'name'), name='layout_name_once', violation_error_message='A layout for other columns has that name. Choose another.'),
            ), migrations.AddConstraint(
                model_name='usagelayout',
                constraint=models.UniqueConstraint(fields=('utility', 'signature'), name='layout_columns_once'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='usagelayout',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "metering_usagelayoutevent" ("answers", "id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "signature", "utility_id") VALUES (NEW."answers", NEW."id", NEW."name", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."signature", NEW."utility_id"); RETURN NULL;', hash='c7373db4f3fd62694cb9d91958031cac19728ce7', operation='INSERT', pgid='pgtrigger_insert_insert_71f57', table='metering_usagelayout', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='usagelayout',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "metering_usagelayoutevent" ("answers", "id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "signature", "utility_id") VALUES (NEW."answers", NEW."id", NEW."name", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."signature", NEW."utility_id"); RETURN NULL;', hash='882d632e60ad296e865fd08f276bfb2e3d98195d', operation='UPDATE', pgid='pgtrigger_update_update_12df3', table='metering_usagelayout', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='usagelayout',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "metering_usagelayoutevent" ("answers", "id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "signature", "utility_id") VALUES (OLD."answers", OLD."id", OLD."name", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."signature", OLD."utility_id"); RETURN NULL;', hash='86ba9617c8aa504ad9129e93df11736c4e7780f6', operation='DELETE', pgid='pgtrigger_delete_delete_71e18', table='metering_usagelayout', when='AFTER')),
            ), migrations.AddIndex(
                model_name='usageproblem',
                index=models.Index(condition=models.Q(('status', 'open')), fields=['kind'], name='usage_problem_open'),
            ), migrations.AddConstraint(
                model_name='usageproblem',
                constraint=models.UniqueConstraint(condition=models.Q(('kind', 'differs'), ('status', 'loaded'), _negated=True), fields=('fingerprint',), name='usage_problem_once'),
            )],
        ),
    ]

import django.contrib.postgres.fields
import django.core.validators
import django.db.models.deletion
import django.db.models.functions.datetime
import meterbook.migrating
import pgtrigger.compiler
import pgtrigger.migrations
import tariffs.models.utilities
from decimal import Decimal
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('pghistory', '0007_auto_20250421_0444'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='FactChange',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('subject', models.CharField(max_length=10)),
                    ('subject_id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('reason', models.CharField(max_length=100)),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='PublishedValue',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.SlugField(max_length=40)),
                    ('month', models.DateField(help_text='The month that it belongs to, or from which it stands.')),
                    ('value', models.DecimalField(decimal_places=8, help_text='Dollars, kWh, or a percentage: 30 is 30%.', max_digits=16)),
                ],
                options={
                    'ordering': ('-month', 'name'),
                },
            ), migrations.CreateModel(
                name='Surcharge',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('name', models.CharField(max_length=100)),
                    ('basis', models.CharField(choices=[('per_kwh', 'Dollars per delivered kWh'), ('per_net_kwh', 'Dollars per net kWh, if positive'), ('percent', 'Percent of the charges')], max_length=12)),
                    ('value', models.DecimalField(decimal_places=8, help_text='Dollars, or a percentage: 2.85 is 2.85%.', max_digits=16)),
                    ('on_surcharges', models.BooleanField(default=False, help_text='For a percentage: it also applies to the others.', verbose_name='on top of other surcharges')),
                    ('schedules', django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=30), blank=True, default=list, help_text='Rate codes. Blank is every rate.', size=None)),
                    ('town', models.CharField(blank=True, help_text='Only services in this town. Blank is everywhere.', max_length=100)),
                    ('yearly_cap', models.DecimalField(blank=True, decimal_places=2, help_text="The most that one service pays over a calendar year's billing months.", max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(0)])),
                    ('clause', models.CharField(blank=True, max_length=300, verbose_name='ordinance or source')),
                ],
                options={
                    'ordering': ('name', '-first_day'),
                },
            ), migrations.CreateModel(
                name='RateVersion',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField(verbose_name='in force from')),
                    ('status', models.CharField(choices=[('draft', 'Draft'), ('approved', 'Approved'), ('superseded', 'Superseded')], default='draft', max_length=12)),
                    ('source', models.CharField(max_length=300, verbose_name='ordinance or source')),
                    ('terms', models.JSONField()),
                    ('notes', models.TextField(blank=True, db_default='', default='')),
                    ('drafted_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('approved_at', models.DateTimeField(blank=True, null=True)),
                    ('approved_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('changed_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='last changed by')),
                    ('drafted_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('replaces', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='replacements', to='tariffs.rateversion', verbose_name='supersedes')),
                ],
                options={
                    'ordering': ('schedule_id', 'first_day', 'id'),
                    'permissions': (('approve_rateversion', 'Can approve a rate version'),),
                },
            ), migrations.CreateModel(
                name='Schedule',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('code', models.CharField(max_length=30)),
                    ('name', models.CharField(max_length=200)),
                    ('rules', models.JSONField(blank=True, default=dict)),
                    ('priced_as', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='also_prices', to='tariffs.schedule')),
                ],
                options={
                    'verbose_name': 'rate schedule',
                    'ordering': ('utility_id', 'code'),
                },
            ), migrations.CreateModel(
                name='RateVersionEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField(verbose_name='in force from')),
                    ('status', models.CharField(choices=[('draft', 'Draft'), ('approved', 'Approved'), ('superseded', 'Superseded')], default='draft', max_length=12)),
                    ('source', models.CharField(max_length=300, verbose_name='ordinance or source')),
                    ('terms', models.JSONField()),
                    ('notes', models.TextField(blank=True, db_default='', default='')),
                    ('drafted_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('approved_at', models.DateTimeField(blank=True, null=True)),
                    ('approved_by', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('changed_by', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL, verbose_name='last changed by')),
                    ('drafted_by', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='tariffs.rateversion')),
                    ('replaces', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.rateversion', verbose_name='supersedes')),
                    ('schedule', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.schedule')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='rateversion',
                name='schedule',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='versions', to='tariffs.schedule'),
            ), migrations.CreateModel(
                name='Utility',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('code', models.SlugField(help_text='How files and commands name this utility.', max_length=30, unique=True)),
                    ('name', models.CharField(max_length=200)),
                    ('timezone', models.CharField(default='America/Los_Angeles', max_length=60, validators=[tariffs.models.utilities.validate_timezone], verbose_name='time zone')),
                    ('address', models.TextField(blank=True, help_text='Printed on statements, and where payments are sent.')),
                    ('phone', models.CharField(blank=True, max_length=40)),
                    ('email', models.EmailField(blank=True, help_text='The sender of emailed statements.', max_length=254)),
                    ('website', models.CharField(blank=True, max_length=200)),
                    ('auto_issue', models.BooleanField(default=False, help_text='True-ups always wait for a person.', verbose_name='issue unflagged bills automatically')),
                    ('no_surcharges', models.BooleanField(default=False, verbose_name='this utility has no surcharges')),
                    ('due_days', models.PositiveSmallIntegerField(default=20, validators=[django.core.validators.MaxValueValidator(365)], verbose_name='days to pay')),
                    ('read_window_days', models.PositiveSmallIntegerField(default=4, help_text='How far from the cycle day a register read may close a period.', validators=[django.core.validators.MaxValueValidator(10)])),
                    ('estimate_up_to_percent', models.PositiveSmallIntegerField(default=10, help_text='A period with more of its intervals missing is held.', validators=[django.core.validators.MaxValueValidator(100)])),
                    ('straight_line_up_to_minutes', models.PositiveSmallIntegerField(default=120, help_text='Longer gaps are estimated from similar days.')),
                    ('similar_days', models.PositiveSmallIntegerField(default=3, help_text='How many similar days an estimate averages.', validators=[django.core.validators.MinValueValidator(1)])),
                    ('high_usage_percent', models.PositiveSmallIntegerField(default=200, help_text="Flag a draft whose daily use is above this percentage of its recent bills'.")),
                    ('low_usage_percent', models.PositiveSmallIntegerField(default=33, help_text="Flag a draft whose daily use is below this percentage of its recent bills'.")),
                    ('back_bill_months', models.PositiveSmallIntegerField(blank=True, help_text='A correction waives undercharges older than this. Blank is no limit.', null=True)),
                    ('back_refund_months', models.PositiveSmallIntegerField(blank=True, help_text='A correction refunds no overcharge older than this. Blank is no limit.', null=True)),
                    ('second_approval_above', models.DecimalField(decimal_places=2, default=Decimal('0.00'), help_text='Adjustments and refunds above this many dollars need a second person.', max_digits=12, validators=[django.core.validators.MinValueValidator(0)])),
                    ('staff', models.ManyToManyField(blank=True, related_name='utilities', to=settings.AUTH_USER_MODEL)),
                ],
                options={
                    'verbose_name_plural': 'utilities',
                    'ordering': ('name',),
                },
            ), migrations.CreateModel(
                name='SurchargeEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('name', models.CharField(max_length=100)),
                    ('basis', models.CharField(choices=[('per_kwh', 'Dollars per delivered kWh'), ('per_net_kwh', 'Dollars per net kWh, if positive'), ('percent', 'Percent of the charges')], max_length=12)),
                    ('value', models.DecimalField(decimal_places=8, help_text='Dollars, or a percentage: 2.85 is 2.85%.', max_digits=16)),
                    ('on_surcharges', models.BooleanField(default=False, help_text='For a percentage: it also applies to the others.', verbose_name='on top of other surcharges')),
                    ('schedules', django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=30), blank=True, default=list, help_text='Rate codes. Blank is every rate.', size=None)),
                    ('town', models.CharField(blank=True, help_text='Only services in this town. Blank is everywhere.', max_length=100)),
                    ('yearly_cap', models.DecimalField(blank=True, decimal_places=2, help_text="The most that one service pays over a calendar year's billing months.", max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(0)])),
                    ('clause', models.CharField(blank=True, max_length=300, verbose_name='ordinance or source')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='tariffs.surcharge')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='surcharge',
                name='utility',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='surcharges', to='tariffs.utility'),
            ), migrations.CreateModel(
                name='ScheduleEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('code', models.CharField(max_length=30)),
                    ('name', models.CharField(max_length=200)),
                    ('rules', models.JSONField(blank=True, default=dict)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='tariffs.schedule')),
                    ('priced_as', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.schedule')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='schedule',
                name='utility',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='schedules', to='tariffs.utility'),
            ), migrations.CreateModel(
                name='PublishedValueEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('name', models.SlugField(db_index=False, max_length=40)),
                    ('month', models.DateField(help_text='The month that it belongs to, or from which it stands.')),
                    ('value', models.DecimalField(decimal_places=8, help_text='Dollars, kWh, or a percentage: 30 is 30%.', max_digits=16)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='tariffs.publishedvalue')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='publishedvalue',
                name='utility',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='published_values', to='tariffs.utility'),
            ), migrations.CreateModel(
                name='UtilityEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('code', models.SlugField(db_index=False, help_text='How files and commands name this utility.', max_length=30)),
                    ('name', models.CharField(max_length=200)),
                    ('timezone', models.CharField(default='America/Los_Angeles', max_length=60, validators=[tariffs.models.utilities.validate_timezone], verbose_name='time zone')),
                    ('address', models.TextField(blank=True, help_text='Printed on statements, and where payments are sent.')),
                    ('phone', models.CharField(blank=True, max_length=40)),
                    ('email', models.EmailField(blank=True, help_text='The sender of emailed statements.', max_length=254)),
                    ('website', models.CharField(blank=True, max_length=200)),
                    ('auto_issue', models.BooleanField(default=False, help_text='True-ups always wait for a person.', verbose_name='issue unflagged bills automatically')),
                    ('no_surcharges', models.BooleanField(default=False, verbose_name='this utility has no surcharges')),
                    ('due_days', models.PositiveSmallIntegerField(default=20, validators=[django.core.validators.MaxValueValidator(365)], verbose_name='days to pay')),
                    ('read_window_days', models.PositiveSmallIntegerField(default=4, help_text='How far from the cycle day a register read may close a period.', validators=[django.core.validators.MaxValueValidator(10)])),
                    ('estimate_up_to_percent', models.PositiveSmallIntegerField(default=10, help_text='A period with more of its intervals missing is held.', validators=[django.core.validators.MaxValueValidator(100)])),
                    ('straight_line_up_to_minutes', models.PositiveSmallIntegerField(default=120, help_text='Longer gaps are estimated from similar days.')),
                    ('similar_days', models.PositiveSmallIntegerField(default=3, help_text='How many similar days an estimate averages.', validators=[django.core.validators.MinValueValidator(1)])),
                    ('high_usage_percent', models.PositiveSmallIntegerField(default=200, help_text="Flag a draft whose daily use is above this percentage of its recent bills'.")),
                    ('low_usage_percent', models.PositiveSmallIntegerField(default=33, help_text="Flag a draft whose daily use is below this percentage of its recent bills'.")),
                    ('back_bill_months', models.PositiveSmallIntegerField(blank=True, help_text='A correction waives undercharges older than this. Blank is no limit.', null=True)),
                    ('back_refund_months', models.PositiveSmallIntegerField(blank=True, help_text='A correction refunds no overcharge older than this. Blank is no limit.', null=True)),
                    ('second_approval_above', models.DecimalField(decimal_places=2, default=Decimal('0.00'), help_text='Adjustments and refunds above this many dollars need a second person.', max_digits=12, validators=[django.core.validators.MinValueValidator(0)])),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddConstraint(
                model_name='rateversion',
                constraint=models.UniqueConstraint(condition=models.Q(('status', 'approved')), fields=('schedule', 'first_day'), name='one_approved_version_a_day', violation_error_message='This schedule already has an approved version from that day.'),
            ), migrations.AddConstraint(
                model_name='rateversion',
                constraint=models.CheckConstraint(condition=models.Q(('approved_by', None), ('drafted_by', None), models.Q(('approved_by', models.F('drafted_by')), _negated=True), _connector='OR'), name='approved_by_a_second_person', violation_error_message='A rate version must be approved by someone other than its drafter.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='frozen_once_approved', sql=pgtrigger.compiler.UpsertTriggerSql(condition="WHEN (OLD.status <> 'draft')", func="\n                    IF TG_OP = 'UPDATE' AND OLD.status = 'approved' AND NEW.status = 'superseded'\n                        AND to_jsonb(NEW) - 'status' = to_jsonb(OLD) - 'status' THEN RETURN NEW;\n                    END IF;\n                    RAISE EXCEPTION 'An approved rate version cannot be changed or deleted. Supersede it with a new one.' USING ERRCODE = 'integrity_constraint_violation';\n                ", hash='0b2b871f72f43249b27086090a5a0cf93fb5b9d4', operation='UPDATE OR DELETE', pgid='pgtrigger_frozen_once_approved_ef50a', table='tariffs_rateversion', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'schedule', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A rate version changed'\n                FROM (SELECT r.schedule_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE r.status = 'approved') changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='a256c9a5ffae6c360c523b0fa525758167a08c1e', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_ab168', referencing='REFERENCING NEW TABLE AS new_rows ', table='tariffs_rateversion', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'schedule', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A rate version changed'\n                FROM ((SELECT r.schedule_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE r.status = 'approved' EXCEPT SELECT r.schedule_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE r.status = 'approved') UNION ALL (SELECT r.schedule_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE r.status = 'approved' EXCEPT SELECT r.schedule_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE r.status = 'approved')) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='d807720b51ac264108aa4db5c7cae684def642be', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_ae8af', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='tariffs_rateversion', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'schedule', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A rate version changed'\n                FROM (SELECT r.schedule_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE r.status = 'approved') changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='14d4b0e577dda8550695ca6c2cebc3253cbbae4c', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_0e293', referencing='REFERENCING OLD TABLE AS old_rows ', table='tariffs_rateversion', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_rateversionevent" ("approved_at", "approved_by_id", "changed_by_id", "drafted_at", "drafted_by_id", "first_day", "id", "notes", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "replaces_id", "schedule_id", "source", "status", "terms") VALUES (NEW."approved_at", NEW."approved_by_id", NEW."changed_by_id", NEW."drafted_at", NEW."drafted_by_id", NEW."first_day", NEW."id", NEW."notes", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."replaces_id", NEW."schedule_id", NEW."source", NEW."status", NEW."terms"); RETURN NULL;', hash='9861f124e3b0e577552d5c933e9d6f73ed2088d5', operation='INSERT', pgid='pgtrigger_insert_insert_0e8b9', table='tariffs_rateversion', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "tariffs_rateversionevent" ("approved_at", "approved_by_id", "changed_by_id", "drafted_at", "drafted_by_id", "first_day", "id", "notes", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "replaces_id", "schedule_id", "source", "status", "terms") VALUES (NEW."approved_at", NEW."approved_by_id", NEW."changed_by_id", NEW."drafted_at", NEW."drafted_by_id", NEW."first_day", NEW."id", NEW."notes", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."replaces_id", NEW."schedule_id", NEW."source", NEW."status", NEW."terms"); RETURN NULL;', hash='8ce25110b4f55a0cfea0eb8e945cb7b8c92828c1', operation='UPDATE', pgid='pgtrigger_update_update_2dab8', table='tariffs_rateversion', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateversion',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_rateversionevent" ("approved_at", "approved_by_id", "changed_by_id", "drafted_at", "drafted_by_id", "first_day", "id", "notes", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "replaces_id", "schedule_id", "source", "status", "terms") VALUES (OLD."approved_at", OLD."approved_by_id", OLD."changed_by_id", OLD."drafted_at", OLD."drafted_by_id", OLD."first_day", OLD."id", OLD."notes", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."replaces_id", OLD."schedule_id", OLD."source", OLD."status", OLD."terms"); RETURN NULL;', hash='b757f048a05510be0582bb7d7e260b31249b5c15', operation='DELETE', pgid='pgtrigger_delete_delete_5c80b', table='tariffs_rateversion', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='utility',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_utilityevent" ("address", "auto_issue", "back_bill_months", "back_refund_months", "code", "due_days", "email", "estimate_up_to_percent", "high_usage_percent", "id", "low_usage_percent", "name", "no_surcharges", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "phone", "read_window_days", "second_approval_above", "similar_days", "straight_line_up_to_minutes", "timezone", "website") VALUES (NEW."address", NEW."auto_issue", NEW."back_bill_months", NEW."back_refund_months", NEW."code", NEW."due_days", NEW."email", NEW."estimate_up_to_percent", NEW."high_usage_percent", NEW."id", NEW."low_usage_percent", NEW."name", NEW."no_surcharges", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."phone", NEW."read_window_days", NEW."second_approval_above", NEW."similar_days", NEW."straight_line_up_to_minutes", NEW."timezone", NEW."website"); RETURN NULL;', hash='5eff8e715a126b4a777719271028a375a7bd6e00', operation='INSERT', pgid='pgtrigger_insert_insert_cd5c0', table='tariffs_utility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='utility',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "tariffs_utilityevent" ("address", "auto_issue", "back_bill_months", "back_refund_months", "code", "due_days", "email", "estimate_up_to_percent", "high_usage_percent", "id", "low_usage_percent", "name", "no_surcharges", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "phone", "read_window_days", "second_approval_above", "similar_days", "straight_line_up_to_minutes", "timezone", "website") VALUES (NEW."address", NEW."auto_issue", NEW."back_bill_months", NEW."back_refund_months", NEW."code", NEW."due_days", NEW."email", NEW."estimate_up_to_percent", NEW."high_usage_percent", NEW."id", NEW."low_usage_percent", NEW."name", NEW."no_surcharges", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."phone", NEW."read_window_days", NEW."second_approval_above", NEW."similar_days", NEW."straight_line_up_to_minutes", NEW."timezone", NEW."website"); RETURN NULL;', hash='653929b2b7d314fc2f97b92c5f4c1ab3295f1498', operation='UPDATE', pgid='pgtrigger_update_update_a510a', table='tariffs_utility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='utility',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_utilityevent" ("address", "auto_issue", "back_bill_months", "back_refund_months", "code", "due_days", "email", "estimate_up_to_percent", "high_usage_percent", "id", "low_usage_percent", "name", "no_surcharges", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "phone", "read_window_days", "second_approval_above", "similar_days", "straight_line_up_to_minutes", "timezone", "website") VALUES (OLD."address", OLD."auto_issue", OLD."back_bill_months", OLD."back_refund_months", OLD."code", OLD."due_days", OLD."email", OLD."estimate_up_to_percent", OLD."high_usage_percent", OLD."id", OLD."low_usage_percent", OLD."name", OLD."no_surcharges", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."phone", OLD."read_window_days", OLD."second_approval_above", OLD."similar_days", OLD."straight_line_up_to_minutes", OLD."timezone", OLD."website"); RETURN NULL;', hash='dd188af9af633910ff560556a89609ee5d201fac', operation='DELETE', pgid='pgtrigger_delete_delete_ca31d', table='tariffs_utility', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='surcharge',
                constraint=models.UniqueConstraint(fields=('utility', 'name', 'first_day'), name='surcharge_once', violation_error_message='A surcharge of this name already starts on that day.'),
            ), migrations.AddConstraint(
                model_name='surcharge',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='surcharge_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='surcharge',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'utility', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A surcharge changed'\n                FROM (SELECT r.utility_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='3199b6e2d929658eef510964c81c050774a3929a', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_46035', referencing='REFERENCING NEW TABLE AS new_rows ', table='tariffs_surcharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='surcharge',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'utility', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A surcharge changed'\n                FROM ((SELECT r.utility_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.utility_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.utility_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.utility_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='6259deecd99b982ac5a9b0000ff007192fe4f18e', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_45c48', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='tariffs_surcharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='surcharge',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'utility', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A surcharge changed'\n                FROM (SELECT r.utility_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='6acb6a0f24e894215b98a5a80dd774df153596d2', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_85e23', referencing='REFERENCING OLD TABLE AS old_rows ', table='tariffs_surcharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='surcharge',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_surchargeevent" ("basis", "clause", "first_day", "id", "last_day", "name", "on_surcharges", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "schedules", "town", "utility_id", "value", "yearly_cap") VALUES (NEW."basis", NEW."clause", NEW."first_day", NEW."id", NEW."last_day", NEW."name", NEW."on_surcharges", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."schedules", NEW."town", NEW."utility_id", NEW."value", NEW."yearly_cap"); RETURN NULL;', hash='508c2db17b088495700046048ef5f1ea13727bda', operation='INSERT', pgid='pgtrigger_insert_insert_0c60a', table='tariffs_surcharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='surcharge',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "tariffs_surchargeevent" ("basis", "clause", "first_day", "id", "last_day", "name", "on_surcharges", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "schedules", "town", "utility_id", "value", "yearly_cap") VALUES (NEW."basis", NEW."clause", NEW."first_day", NEW."id", NEW."last_day", NEW."name", NEW."on_surcharges", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."schedules", NEW."town", NEW."utility_id", NEW."value", NEW."yearly_cap"); RETURN NULL;', hash='b67465e6e84599b74b4d3742b7d7069d8781040f', operation='UPDATE', pgid='pgtrigger_update_update_61a69', table='tariffs_surcharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='surcharge',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_surchargeevent" ("basis", "clause", "first_day", "id", "last_day", "name", "on_surcharges", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "schedules", "town", "utility_id", "value", "yearly_cap") VALUES (OLD."basis", OLD."clause", OLD."first_day", OLD."id", OLD."last_day", OLD."name", OLD."on_surcharges", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."schedules", OLD."town", OLD."utility_id", OLD."value", OLD."yearly_cap"); RETURN NULL;', hash='7e0ac11dce9961e339650e30cdee4a6a2ca75806', operation='DELETE', pgid='pgtrigger_delete_delete_6fc01', table='tariffs_surcharge', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='schedule',
                constraint=models.UniqueConstraint(fields=('utility', 'code'), name='schedule_code_once', violation_error_message='This utility already has a schedule with that code.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='schedule',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'schedule', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The rules of the rate changed'\n                FROM (SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.rules, r.priced_as_id)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='9b5fc88612f79c1c7ac1cd3f10aa64ff3caa09c3', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_dd021', referencing='REFERENCING NEW TABLE AS new_rows ', table='tariffs_schedule', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='schedule',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'schedule', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The rules of the rate changed'\n                FROM ((SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.rules, r.priced_as_id)::text FROM new_rows r WHERE true EXCEPT SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.rules, r.priced_as_id)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.rules, r.priced_as_id)::text FROM old_rows r WHERE true EXCEPT SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.rules, r.priced_as_id)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='d5b73e70fb690982c7eaf47c6980548474736dd7', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_04c8f', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='tariffs_schedule', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='schedule',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'schedule', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The rules of the rate changed'\n                FROM (SELECT r.id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.rules, r.priced_as_id)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='596c7cb0300b71eeab852bcf64825ab9c1610ea0', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_72e48', referencing='REFERENCING OLD TABLE AS old_rows ', table='tariffs_schedule', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='schedule',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_scheduleevent" ("code", "id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "priced_as_id", "rules", "utility_id") VALUES (NEW."code", NEW."id", NEW."name", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."priced_as_id", NEW."rules", NEW."utility_id"); RETURN NULL;', hash='c7e6e576a260124c952c841ff963935213fc5d3c', operation='INSERT', pgid='pgtrigger_insert_insert_e042b', table='tariffs_schedule', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='schedule',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "tariffs_scheduleevent" ("code", "id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "priced_as_id", "rules", "utility_id") VALUES (NEW."code", NEW."id", NEW."name", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."priced_as_id", NEW."rules", NEW."utility_id"); RETURN NULL;', hash='fcf10ff911db4bca17e8d813f72e39483d5d2828', operation='UPDATE', pgid='pgtrigger_update_update_b56b5', table='tariffs_schedule', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='schedule',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_scheduleevent" ("code", "id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "priced_as_id", "rules", "utility_id") VALUES (OLD."code", OLD."id", OLD."name", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."priced_as_id", OLD."rules", OLD."utility_id"); RETURN NULL;', hash='520aee2a9870fd0163aff67253bddc2ad537843f', operation='DELETE', pgid='pgtrigger_delete_delete_8bbed', table='tariffs_schedule', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='publishedvalue',
                constraint=models.UniqueConstraint(fields=('utility', 'name', 'month'), name='published_value_once', violation_error_message='That month already has this value. Change the one that is there.'),
            ), migrations.AddConstraint(
                model_name='publishedvalue',
                constraint=models.CheckConstraint(condition=models.Q(('month__day', 1)), name='published_value_month', violation_error_message='Give the month by its first day.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='publishedvalue',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'prices', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A published price changed'\n                FROM (SELECT r.utility_id AS id, (r.month - 11)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='d876f3f81b2bd99cedd06a5e6c9d1832a912afac', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_12c55', referencing='REFERENCING NEW TABLE AS new_rows ', table='tariffs_publishedvalue', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='publishedvalue',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'prices', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A published price changed'\n                FROM ((SELECT r.utility_id AS id, (r.month - 11)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.utility_id AS id, (r.month - 11)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.utility_id AS id, (r.month - 11)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.utility_id AS id, (r.month - 11)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='ad5d9da8183f68e466b6045079bdd726c4512c73', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_6fda1', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='tariffs_publishedvalue', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='publishedvalue',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'prices', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A published price changed'\n                FROM (SELECT r.utility_id AS id, (r.month - 11)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='e4536fdef5c785829e6c76209dfe29640aa2cd8a', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_13f57', referencing='REFERENCING OLD TABLE AS old_rows ', table='tariffs_publishedvalue', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='publishedvalue',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_publishedvalueevent" ("id", "month", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id", "value") VALUES (NEW."id", NEW."month", NEW."name", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."utility_id", NEW."value"); RETURN NULL;', hash='60aa3adab5e10a735257df0675f8b6ae18c9465d', operation='INSERT', pgid='pgtrigger_insert_insert_156e3', table='tariffs_publishedvalue', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='publishedvalue',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "tariffs_publishedvalueevent" ("id", "month", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id", "value") VALUES (NEW."id", NEW."month", NEW."name", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."utility_id", NEW."value"); RETURN NULL;', hash='309a2ee7c7267402b8baa44b8c77222ac1b69d10', operation='UPDATE', pgid='pgtrigger_update_update_cedd6', table='tariffs_publishedvalue', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='publishedvalue',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "tariffs_publishedvalueevent" ("id", "month", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id", "value") VALUES (OLD."id", OLD."month", OLD."name", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."utility_id", OLD."value"); RETURN NULL;', hash='cf8d3826c38e469959d915441ff45a479d9eb744', operation='DELETE', pgid='pgtrigger_delete_delete_27e95', table='tariffs_publishedvalue', when='AFTER')),
            )],
        ),
    ]

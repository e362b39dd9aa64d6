import django.core.validators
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
        ('pghistory', '0007_auto_20250421_0444'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='ApiToken',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.CharField(help_text='The program that will hold it: Customer portal, say.', max_length=100, verbose_name='used by')),
                    ('may_post', models.BooleanField(default=False, help_text="The user's role must allow that too.", verbose_name='may post usage and payments')),
                    ('requests_a_minute', models.PositiveIntegerField(default=600, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(100000)])),
                    ('last_day', models.DateField(blank=True, help_text='Blank is until it is revoked.', null=True, verbose_name='good through')),
                    ('starts_with', models.CharField(editable=False, max_length=12)),
                    ('digest', models.CharField(editable=False, max_length=64, unique=True)),
                    ('revoked_at', models.DateTimeField(editable=False, null=True)),
                    ('last_used_at', models.DateTimeField(editable=False, null=True)),
                    ('requests_this_minute', models.PositiveIntegerField(default=0, editable=False)),
                    ('user', models.ForeignKey(help_text="It has this user's role and utilities. Give each program a user of its own.", on_delete=django.db.models.deletion.PROTECT, related_name='api_tokens', to=settings.AUTH_USER_MODEL, verbose_name='acts as')),
                ],
                options={
                    'verbose_name': 'API token',
                    'default_permissions': ('add', 'change', 'view'),
                },
            ), migrations.CreateModel(
                name='ApiTokenEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('name', models.CharField(help_text='The program that will hold it: Customer portal, say.', max_length=100, verbose_name='used by')),
                    ('may_post', models.BooleanField(default=False, help_text="The user's role must allow that too.", verbose_name='may post usage and payments')),
                    ('requests_a_minute', models.PositiveIntegerField(default=600, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(100000)])),
                    ('last_day', models.DateField(blank=True, help_text='Blank is until it is revoked.', null=True, verbose_name='good through')),
                    ('starts_with', models.CharField(editable=False, max_length=12)),
                    ('revoked_at', models.DateTimeField(editable=False, null=True)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='desk.apitoken')),
                    ('user', models.ForeignKey(db_constraint=False, help_text="It has this user's role and utilities. Give each program a user of its own.", on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL, verbose_name='acts as')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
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
            ), migrations.CreateModel(
                name='ApiReceipt',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('key', models.CharField(max_length=200)),
                    ('request_digest', models.CharField(max_length=64)),
                    ('reply', models.JSONField()),
                    ('received_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('user', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ],
                options={
                    'default_permissions': (),
                    'constraints': [models.UniqueConstraint(fields=('user', 'key'), name='idempotency_key_once')],
                },
            ), pgtrigger.migrations.AddTrigger(
                model_name='apireceipt',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A receipt cannot be changed: it keeps a request from being carried out twice.' USING ERRCODE = 'integrity_constraint_violation';", hash='59f6d5759309677599ace4ed9a9ec945d04f50ba', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_cf68b', table='desk_apireceipt', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='apitoken',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "desk_apitokenevent" ("id", "last_day", "may_post", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "requests_a_minute", "revoked_at", "starts_with", "user_id") VALUES (NEW."id", NEW."last_day", NEW."may_post", NEW."name", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."requests_a_minute", NEW."revoked_at", NEW."starts_with", NEW."user_id"); RETURN NULL;', hash='32c2fb388df60a327fc7f9e7d09cd6ea60ed74bf', operation='INSERT', pgid='pgtrigger_insert_insert_29588', table='desk_apitoken', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='apitoken',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."last_day" IS DISTINCT FROM (NEW."last_day") OR OLD."may_post" IS DISTINCT FROM (NEW."may_post") OR OLD."name" IS DISTINCT FROM (NEW."name") OR OLD."requests_a_minute" IS DISTINCT FROM (NEW."requests_a_minute") OR OLD."revoked_at" IS DISTINCT FROM (NEW."revoked_at") OR OLD."starts_with" IS DISTINCT FROM (NEW."starts_with") OR OLD."user_id" IS DISTINCT FROM (NEW."user_id"))', func='INSERT INTO "desk_apitokenevent" ("id", "last_day", "may_post", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "requests_a_minute", "revoked_at", "starts_with", "user_id") VALUES (NEW."id", NEW."last_day", NEW."may_post", NEW."name", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."requests_a_minute", NEW."revoked_at", NEW."starts_with", NEW."user_id"); RETURN NULL;', hash='7aded44e35e200508657469c910cd635fe09f265', operation='UPDATE', pgid='pgtrigger_update_update_024a9', table='desk_apitoken', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='apitoken',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "desk_apitokenevent" ("id", "last_day", "may_post", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "requests_a_minute", "revoked_at", "starts_with", "user_id") VALUES (OLD."id", OLD."last_day", OLD."may_post", OLD."name", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."requests_a_minute", OLD."revoked_at", OLD."starts_with", OLD."user_id"); RETURN NULL;', hash='379fc4ecc7f50cd1dbc7bf6ad69b423ede41fbc6', operation='DELETE', pgid='pgtrigger_delete_delete_927e1', table='desk_apitoken', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='note',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A note cannot be changed or deleted. Add another that corrects it.' USING ERRCODE = 'integrity_constraint_violation';", hash='73fef907960cb79e989ac0e80f9b5c057768bb11', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_788dd', table='desk_note', when='BEFORE')),
            )],
        ),
    ]

import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.functions.datetime
import meterbook.migrating
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('accounts', '0001_initial'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='ImpactStudy',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('title', models.CharField(max_length=200)),
                    ('first_month', models.DateField()),
                    ('last_month', models.DateField()),
                    ('started_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('started_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
                options={
                    'verbose_name_plural': 'impact studies',
                    'ordering': ('-id',),
                },
            ), migrations.CreateModel(
                name='StudiedVersion',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('terms', models.JSONField()),
                    ('baseline', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.rateversion')),
                    ('draft', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='studied', to='tariffs.rateversion')),
                    ('schedule', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.schedule')),
                    ('study', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='versions', to='studies.impactstudy')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='StudyBatch',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('service_ids', django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None)),
                    ('size', models.PositiveIntegerField()),
                    ('since', models.DateField(help_text='A day of the first bill to price.')),
                    ('last_month', models.DateField()),
                    ('by_rate', models.JSONField(default=dict, help_text='For each rate code, the sums in `studies.impact.pricing.Sums`.')),
                    ('done_at', models.DateTimeField(blank=True, null=True)),
                    ('error', models.CharField(blank=True, max_length=300)),
                    ('study', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='batches', to='studies.impactstudy')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='ServiceImpact',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('rate', models.CharField(max_length=30)),
                    ('bills', models.PositiveSmallIntegerField()),
                    ('same_bills', models.PositiveSmallIntegerField(help_text='How many come out as issued under the draft.')),
                    ('delivered_wh', models.BigIntegerField()),
                    ('generates', models.BooleanField(help_text="It has an agreement, or shares an aggregation's generation.")),
                    ('discounts', django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=100), default=list, size=None)),
                    ('billed', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('current', models.DecimalField(decimal_places=2, max_digits=14, null=True)),
                    ('proposed', models.DecimalField(decimal_places=2, max_digits=14, null=True)),
                    ('problem', models.TextField(blank=True)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='accounts.serviceagreement')),
                    ('study', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='services', to='studies.impactstudy')),
                ],
                options={
                    'default_permissions': (),
                    'constraints': [models.UniqueConstraint(fields=('study', 'service'), name='service_studied_once')],
                },
            )],
        ),
    ]

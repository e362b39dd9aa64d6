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
        ('pghistory', '0007_auto_20250421_0444'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='Dwelling',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('kind', models.CharField(choices=[('single_family', 'Single-family'), ('multi_family', 'Multi-family')], max_length=15, verbose_name='dwelling')),
                ],
                options={
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='EnvironmentalCertificate',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('quarter', models.DateField(help_text="The quarter's first day.", verbose_name='quarter of delivery')),
                    ('certified_kwh', models.DecimalField(decimal_places=3, max_digits=14, verbose_name='certified kWh')),
                    ('certified_on', models.DateField()),
                    ('reference', models.CharField(blank=True, max_length=100)),
                ],
            ), migrations.CreateModel(
                name='Equipment',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('item', models.SlugField(db_index=False, max_length=40)),
                    ('quantity', models.PositiveIntegerField()),
                ],
                options={
                    'verbose_name_plural': 'equipment',
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='Facility',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('technology', models.CharField(choices=[('solar', 'Solar'), ('wind', 'Wind'), ('storage', 'Storage')], max_length=8)),
                    ('capacity_kw', models.DecimalField(decimal_places=3, help_text='CEC-AC rating for solar; nameplate AC otherwise.', max_digits=12, verbose_name='capacity (kW)')),
                    ('first_day', models.DateField(blank=True, help_text='For an expansion. Blank is from interconnection.', null=True)),
                    ('last_day', models.DateField(blank=True, null=True)),
                ],
                options={
                    'verbose_name_plural': 'facilities',
                },
            ), migrations.CreateModel(
                name='OpeningBalance',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('balance', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                    ('bank_wh', models.BigIntegerField(default=0)),
                    ('year_net_wh', models.BigIntegerField(default=0)),
                    ('year_energy_charges', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                    ('year_energy_paid', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                ],
            ), migrations.CreateModel(
                name='Account',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('number', models.CharField(max_length=40, verbose_name='account number')),
                    ('mailing_address', models.TextField(blank=True, help_text='Leave blank to use the service address.')),
                    ('delivery', models.CharField(choices=[('paper', 'Paper'), ('email', 'Email')], default='paper', max_length=5, verbose_name='statements by')),
                    ('search_text', models.GeneratedField(db_persist=True, expression=django.db.models.functions.text.Concat(models.Value(' '), models.Func(models.F('mailing_address'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('number'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('mailing_address'), output_field=models.TextField(), template="regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g')"), models.Value(' '), output_field=models.TextField()), output_field=models.TextField())),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='accounts', to='tariffs.utility')),
                ],
            ), migrations.CreateModel(
                name='AggregationGroup',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.CharField(max_length=100)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='aggregations', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'aggregation',
                },
            ), migrations.CreateModel(
                name='AggregationGroupEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('name', models.CharField(max_length=100)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.aggregationgroup')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='AggregationMembership',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('attested_by', models.ForeignKey(blank=True, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('group', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='memberships', to='accounts.aggregationgroup')),
                ],
                options={
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='Customer',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('number', models.CharField(max_length=40, verbose_name='customer number')),
                    ('name', models.CharField(max_length=200)),
                    ('phone', models.CharField(blank=True, max_length=40)),
                    ('email', models.EmailField(blank=True, max_length=254)),
                    ('search_text', models.GeneratedField(db_persist=True, expression=django.db.models.functions.text.Concat(models.Value(' '), models.Func(models.F('name'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('number'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('phone'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('email'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('name'), output_field=models.TextField(), template="regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g')"), models.Value(' '), output_field=models.TextField()), output_field=models.TextField())),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='customers', to='tariffs.utility')),
                ],
            ), migrations.CreateModel(
                name='AccountEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('number', models.CharField(max_length=40, verbose_name='account number')),
                    ('mailing_address', models.TextField(blank=True, help_text='Leave blank to use the service address.')),
                    ('delivery', models.CharField(choices=[('paper', 'Paper'), ('email', 'Email')], default='paper', max_length=5, verbose_name='statements by')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.account')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                    ('customer', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.customer')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='account',
                name='customer',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='accounts', to='accounts.customer'),
            ), migrations.CreateModel(
                name='CustomerEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('number', models.CharField(max_length=40, verbose_name='customer number')),
                    ('name', models.CharField(max_length=200)),
                    ('phone', models.CharField(blank=True, max_length=40)),
                    ('email', models.EmailField(blank=True, max_length=254)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.customer')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='Enrollment',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('program', models.SlugField(db_index=False, max_length=40)),
                    ('attested_by', models.ForeignKey(blank=True, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ],
                options={
                    'verbose_name': 'program enrollment',
                    'ordering': ('service_id', 'first_day'),
                    'permissions': (('view_life_support', 'Can see who is on life support'),),
                },
            ), migrations.CreateModel(
                name='GLAccount',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('category', models.CharField(choices=[('receivable', 'Accounts receivable'), ('cash', 'Cash'), ('opening', 'Opening balances'), ('monthly', 'Customer and equipment charges'), ('energy', 'Energy charges'), ('demand', 'Demand charges'), ('adder', 'Optional per-kWh charges'), ('discount', 'Discounts'), ('minimum', 'Minimum charges'), ('generation', 'Generation credits'), ('deferred', 'Net-metering balances'), ('fee', 'Fees'), ('surcharge', 'Surcharges'), ('adjustment', 'Adjustments')], max_length=12, verbose_name='kind of entry')),
                    ('detail', models.CharField(blank=True, help_text='One surcharge, fee, payment method or purpose, named as in the GL journal. Blank is all the rest.', max_length=100, verbose_name='only for')),
                    ('number', models.CharField(max_length=60, verbose_name='GL account number')),
                    ('name', models.CharField(blank=True, max_length=200, verbose_name='GL account name')),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='gl_accounts', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'GL account',
                    'ordering': ('number', 'category', 'detail'),
                },
            ), migrations.CreateModel(
                name='GLAccountEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('category', models.CharField(choices=[('receivable', 'Accounts receivable'), ('cash', 'Cash'), ('opening', 'Opening balances'), ('monthly', 'Customer and equipment charges'), ('energy', 'Energy charges'), ('demand', 'Demand charges'), ('adder', 'Optional per-kWh charges'), ('discount', 'Discounts'), ('minimum', 'Minimum charges'), ('generation', 'Generation credits'), ('deferred', 'Net-metering balances'), ('fee', 'Fees'), ('surcharge', 'Surcharges'), ('adjustment', 'Adjustments')], max_length=12, verbose_name='kind of entry')),
                    ('detail', models.CharField(blank=True, help_text='One surcharge, fee, payment method or purpose, named as in the GL journal. Blank is all the rest.', max_length=100, verbose_name='only for')),
                    ('number', models.CharField(max_length=60, verbose_name='GL account number')),
                    ('name', models.CharField(blank=True, max_length=200, verbose_name='GL account name')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.glaccount')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='Interconnection',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('applied_on', models.DateField(blank=True, null=True)),
                    ('approved_on', models.DateField(blank=True, null=True)),
                    ('signed_on', models.DateField(blank=True, null=True)),
                    ('interconnected_on', models.DateField(blank=True, null=True)),
                    ('last_day', models.DateField(blank=True, null=True)),
                    ('true_up', models.CharField(choices=[('standard', "The rate's standard true-up"), ('anniversary', 'On the anniversary')], default='standard', max_length=12, verbose_name='true-up')),
                    ('settlement', models.CharField(choices=[('annual', 'Annual'), ('monthly', 'Monthly')], default='annual', max_length=8)),
                    ('surplus_election', models.CharField(choices=[('bill_credit', 'Bill credit'), ('check', 'Check')], default='bill_credit', max_length=12)),
                    ('attested_by', models.ForeignKey(blank=True, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ],
                options={
                    'verbose_name': 'interconnection agreement',
                    'ordering': ('service_id', 'interconnected_on'),
                },
            ), migrations.CreateModel(
                name='FacilityEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('technology', models.CharField(choices=[('solar', 'Solar'), ('wind', 'Wind'), ('storage', 'Storage')], max_length=8)),
                    ('capacity_kw', models.DecimalField(decimal_places=3, help_text='CEC-AC rating for solar; nameplate AC otherwise.', max_digits=12, verbose_name='capacity (kW)')),
                    ('first_day', models.DateField(blank=True, help_text='For an expansion. Blank is from interconnection.', null=True)),
                    ('last_day', models.DateField(blank=True, null=True)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.facility')),
                    ('interconnection', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.interconnection')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='facility',
                name='interconnection',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='facilities', to='accounts.interconnection'),
            ), migrations.CreateModel(
                name='LedgerTransaction',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('kind', models.CharField(choices=[('opening', 'Opening balance'), ('bill', 'Bill'), ('true_up', 'True-up'), ('cancellation', 'Cancellation'), ('fee', 'One-time charge'), ('payment', 'Payment'), ('returned_payment', 'Returned payment'), ('adjustment', 'Adjustment'), ('refund', 'Refund check')], max_length=20)),
                    ('posted_on', models.DateField(db_index=True)),
                    ('due_on', models.DateField(blank=True, null=True)),
                    ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('description', models.CharField(max_length=300)),
                    ('key', models.CharField(help_text='What it records, such as bill:123. Nothing posts twice.', max_length=200)),
                    ('posted_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='transactions', to='accounts.account')),
                    ('posted_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('reverses', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversal', to='accounts.ledgertransaction')),
                ],
            ), migrations.CreateModel(
                name='LedgerEntry',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('category', models.CharField(choices=[('receivable', 'Accounts receivable'), ('cash', 'Cash'), ('opening', 'Opening balances'), ('monthly', 'Customer and equipment charges'), ('energy', 'Energy charges'), ('demand', 'Demand charges'), ('adder', 'Optional per-kWh charges'), ('discount', 'Discounts'), ('minimum', 'Minimum charges'), ('generation', 'Generation credits'), ('deferred', 'Net-metering balances'), ('fee', 'Fees'), ('surcharge', 'Surcharges'), ('adjustment', 'Adjustments')], max_length=12)),
                    ('detail', models.CharField(blank=True, help_text='The name of a surcharge or a fee.', max_length=100)),
                    ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('transaction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='entries', to='accounts.ledgertransaction')),
                ],
                options={
                    'verbose_name_plural': 'ledger entries',
                },
            ), migrations.CreateModel(
                name='Adjustment',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('reason', models.CharField(help_text='The customer sees this on the statement.', max_length=200)),
                    ('status', models.CharField(choices=[('pending', 'Waiting for approval'), ('posted', 'Posted'), ('declined', 'Declined')], default='pending', max_length=8)),
                    ('key', models.CharField(editable=False, help_text='A form sent twice asks once.', max_length=64, unique=True)),
                    ('requested_on', models.DateField()),
                    ('decided_on', models.DateField(blank=True, null=True)),
                    ('declined_because', models.CharField(blank=True, max_length=200)),
                    ('purpose', models.CharField(choices=[('courtesy', 'Courtesy'), ('write_off', 'Write-off'), ('transfer', 'Balance transfer'), ('late_charge', 'Late charge'), ('return_charge', 'Returned-payment charge'), ('other', 'Other')], help_text='Each can have its own GL account.', max_length=15)),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='accounts.account')),
                    ('decided_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('requested_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('transaction', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)s', to='accounts.ledgertransaction')),
                ],
                options={
                    'permissions': (('approve_adjustment', 'Can approve an adjustment'),),
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='PaymentFile',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.CharField(max_length=255)),
                    ('content', models.BinaryField()),
                    ('day_first', models.BooleanField(blank=True, help_text="The clerk's answer, if dates have two readings.", null=True)),
                    ('control_total', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('uploaded_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('posted_on', models.DateField(blank=True, null=True)),
                    ('posted_count', models.PositiveIntegerField(default=0, verbose_name='payments posted')),
                    ('posted_total', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                    ('skipped_count', models.PositiveIntegerField(default=0, verbose_name='posted before')),
                    ('uploaded_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'bank file',
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='Payment',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('received_on', models.DateField(db_index=True)),
                    ('method', models.CharField(choices=[('check', 'Check'), ('cash', 'Cash'), ('card', 'Card'), ('bank', 'Bank transfer'), ('other', 'Other')], max_length=5)),
                    ('reference', models.CharField(blank=True, help_text="The check number, or the bank's reference.", max_length=100)),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='accounts.account')),
                    ('transaction', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='payment', to='accounts.ledgertransaction')),
                    ('file', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='accounts.paymentfile')),
                ],
                options={
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='RateAssignment',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('first_day', models.DateField()),
                    ('mutual_agreement', models.CharField(blank=True, help_text='A reference to the agreement that allows an early change.', max_length=200)),
                    ('by_utility', models.BooleanField(default=False, verbose_name='reclassified by the utility')),
                    ('advance_months', models.PositiveSmallIntegerField(choices=[(0, 'In arrears'), (1, 'A month in advance'), (3, 'A quarter in advance'), (12, 'A year in advance')], default=0, verbose_name='billed')),
                    ('attested_by', models.ForeignKey(blank=True, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('schedule', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='assignments', to='tariffs.schedule', verbose_name='rate')),
                ],
                options={
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='Refund',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('reason', models.CharField(help_text='The customer sees this on the statement.', max_length=200)),
                    ('status', models.CharField(choices=[('pending', 'Waiting for approval'), ('posted', 'Posted'), ('declined', 'Declined')], default='pending', max_length=8)),
                    ('key', models.CharField(editable=False, help_text='A form sent twice asks once.', max_length=64, unique=True)),
                    ('requested_on', models.DateField()),
                    ('decided_on', models.DateField(blank=True, null=True)),
                    ('declined_because', models.CharField(blank=True, max_length=200)),
                    ('payee', models.CharField(max_length=200)),
                    ('check_number', models.CharField(blank=True, max_length=40)),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='accounts.account')),
                    ('decided_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pays_out', models.ForeignKey(blank=True, help_text='The true-up whose credit this pays, if any.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='paid_out_by', to='accounts.ledgertransaction')),
                    ('requested_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('transaction', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)s', to='accounts.ledgertransaction')),
                ],
                options={
                    'verbose_name': 'refund check',
                    'permissions': (('approve_refund', 'Can approve or void a refund check'),),
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='Residency',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('first_day', models.DateField()),
                    ('status', models.CharField(choices=[('permanent', 'Permanent'), ('non_permanent', 'Non-permanent')], max_length=15, verbose_name='residency')),
                    ('attested_by', models.ForeignKey(blank=True, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ],
                options={
                    'verbose_name_plural': 'residency',
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='ServiceAgreement',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('number', models.CharField(max_length=40, verbose_name='service number')),
                    ('address', models.CharField(max_length=300)),
                    ('town', models.CharField(blank=True, max_length=100)),
                    ('route', models.CharField(blank=True, max_length=40, verbose_name='meter-reading route')),
                    ('cycle_day', models.PositiveSmallIntegerField(help_text='The day of the month, 1 to 28, on which periods start.')),
                    ('billed_through', models.DateField(blank=True, help_text='For a converted service, the last day that the old system billed.', null=True)),
                    ('voltage_kv', models.DecimalField(blank=True, decimal_places=3, max_digits=8, null=True, verbose_name='voltage (kV)')),
                    ('search_text', models.GeneratedField(db_persist=True, expression=django.db.models.functions.text.Concat(models.Value(' '), models.Func(models.F('address'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('town'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('number'), output_field=models.TextField(), template="replace(regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g'), ' ', '')"), models.Value(' '), models.Func(models.F('address'), output_field=models.TextField(), template="regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g')"), models.Value(' '), models.Func(models.F('town'), output_field=models.TextField(), template="regexp_replace(regexp_replace(replace(replace(replace(translate(lower(normalize(%(expressions)s, NFKD)), 'øłđðıς', 'olddiσ'), 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), '[\\u0300-\\u036f]', '', 'g'), '[\\u0001-\\u002f\\u003a-\\u0040\\u005b-\\u0060\\u007b-\\u00bf\\u02bb\\u02bc\\u2000-\\u206f]+', ' ', 'g')"), models.Value(' '), output_field=models.TextField()), output_field=models.TextField())),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='services', to='accounts.account')),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='services', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'service',
                },
            ), migrations.CreateModel(
                name='ResidencyEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('first_day', models.DateField()),
                    ('status', models.CharField(choices=[('permanent', 'Permanent'), ('non_permanent', 'Non-permanent')], max_length=15, verbose_name='residency')),
                    ('attested_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.residency')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='residency',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='residencies', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='RateAssignmentEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('first_day', models.DateField()),
                    ('mutual_agreement', models.CharField(blank=True, help_text='A reference to the agreement that allows an early change.', max_length=200)),
                    ('by_utility', models.BooleanField(default=False, verbose_name='reclassified by the utility')),
                    ('advance_months', models.PositiveSmallIntegerField(choices=[(0, 'In arrears'), (1, 'A month in advance'), (3, 'A quarter in advance'), (12, 'A year in advance')], default=0, verbose_name='billed')),
                    ('attested_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.rateassignment')),
                    ('schedule', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.schedule', verbose_name='rate')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='rateassignment',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rates', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='OpeningBalanceEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('balance', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                    ('bank_wh', models.BigIntegerField(default=0)),
                    ('year_net_wh', models.BigIntegerField(default=0)),
                    ('year_energy_charges', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                    ('year_energy_paid', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.openingbalance')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='openingbalance',
                name='service',
                field=models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='opening', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='InterconnectionEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('applied_on', models.DateField(blank=True, null=True)),
                    ('approved_on', models.DateField(blank=True, null=True)),
                    ('signed_on', models.DateField(blank=True, null=True)),
                    ('interconnected_on', models.DateField(blank=True, null=True)),
                    ('last_day', models.DateField(blank=True, null=True)),
                    ('true_up', models.CharField(choices=[('standard', "The rate's standard true-up"), ('anniversary', 'On the anniversary')], default='standard', max_length=12, verbose_name='true-up')),
                    ('settlement', models.CharField(choices=[('annual', 'Annual'), ('monthly', 'Monthly')], default='annual', max_length=8)),
                    ('surplus_election', models.CharField(choices=[('bill_credit', 'Bill credit'), ('check', 'Check')], default='bill_credit', max_length=12)),
                    ('attested_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.interconnection')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='interconnection',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='interconnections', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='EquipmentEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('item', models.SlugField(db_index=False, max_length=40)),
                    ('quantity', models.PositiveIntegerField()),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.equipment')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='equipment',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='equipment', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='EnvironmentalCertificateEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('quarter', models.DateField(help_text="The quarter's first day.", verbose_name='quarter of delivery')),
                    ('certified_kwh', models.DecimalField(decimal_places=3, max_digits=14, verbose_name='certified kWh')),
                    ('certified_on', models.DateField()),
                    ('reference', models.CharField(blank=True, max_length=100)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.environmentalcertificate')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='environmentalcertificate',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='certificates', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='EnrollmentEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('program', models.SlugField(db_index=False, max_length=40)),
                    ('attested_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.enrollment')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='enrollment',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='enrollments', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='DwellingEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('kind', models.CharField(choices=[('single_family', 'Single-family'), ('multi_family', 'Multi-family')], max_length=15, verbose_name='dwelling')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.dwelling')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='dwelling',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='dwellings', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='AggregationMembershipEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('attestations', models.JSONField(blank=True, default=list, editable=False)),
                    ('attested_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('group', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.aggregationgroup')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.aggregationmembership')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddField(
                model_name='aggregationmembership',
                name='service',
                field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='memberships', to='accounts.serviceagreement'),
            ), migrations.CreateModel(
                name='ServiceAgreementEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('number', models.CharField(max_length=40, verbose_name='service number')),
                    ('address', models.CharField(max_length=300)),
                    ('town', models.CharField(blank=True, max_length=100)),
                    ('route', models.CharField(blank=True, max_length=40, verbose_name='meter-reading route')),
                    ('cycle_day', models.PositiveSmallIntegerField(help_text='The day of the month, 1 to 28, on which periods start.')),
                    ('billed_through', models.DateField(blank=True, help_text='For a converted service, the last day that the old system billed.', null=True)),
                    ('voltage_kv', models.DecimalField(blank=True, decimal_places=3, max_digits=8, null=True, verbose_name='voltage (kV)')),
                    ('account', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.account')),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.serviceagreement')),
                    ('utility', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='tariffs.utility')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='Vehicle',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('kind', models.CharField(choices=[('battery', 'Battery electric'), ('plug_in_hybrid', 'Plug-in hybrid'), ('hybrid', 'Hybrid, not plug-in'), ('low_speed', 'Low-speed vehicle'), ('motorcycle', 'Motorcycle')], max_length=15)),
                    ('description', models.CharField(blank=True, help_text='Make, model or plate.', max_length=200)),
                    ('proof_requested_on', models.DateField(blank=True, null=True)),
                    ('proof_received_on', models.DateField(blank=True, null=True)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='vehicles', to='accounts.serviceagreement')),
                ],
                options={
                    'ordering': ('service_id', 'first_day'),
                },
            ), migrations.CreateModel(
                name='VehicleEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField(blank=True, help_text='Leave blank while it goes on.', null=True)),
                    ('kind', models.CharField(choices=[('battery', 'Battery electric'), ('plug_in_hybrid', 'Plug-in hybrid'), ('hybrid', 'Hybrid, not plug-in'), ('low_speed', 'Low-speed vehicle'), ('motorcycle', 'Motorcycle')], max_length=15)),
                    ('description', models.CharField(blank=True, help_text='Make, model or plate.', max_length=200)),
                    ('proof_requested_on', models.DateField(blank=True, null=True)),
                    ('proof_received_on', models.DateField(blank=True, null=True)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='accounts.vehicle')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.AddConstraint(
                model_name='aggregationgroup',
                constraint=models.UniqueConstraint(fields=('utility', 'name'), name='aggregation_name_once', violation_error_message='This utility already has an aggregation of that name.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationgroup',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_aggregationgroupevent" ("id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."id", NEW."name", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='1c99a5716253eead7103478eae9f76c8bd595b49', operation='INSERT', pgid='pgtrigger_insert_insert_2114b', table='accounts_aggregationgroup', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationgroup',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_aggregationgroupevent" ("id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."id", NEW."name", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='0bbbca777e6ec55acca3eeb7d51acc51fb9f4b8f', operation='UPDATE', pgid='pgtrigger_update_update_33102', table='accounts_aggregationgroup', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationgroup',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_aggregationgroupevent" ("id", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (OLD."id", OLD."name", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."utility_id"); RETURN NULL;', hash='795950f0fa42f1264cdfc47f2c4c7f89ff778046', operation='DELETE', pgid='pgtrigger_delete_delete_6bed6', table='accounts_aggregationgroup', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='customer',
                constraint=models.UniqueConstraint(fields=('number', 'utility'), name='customer_number_once', violation_error_message='Another customer of this utility has that number.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='customer',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_customerevent" ("email", "id", "name", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "phone", "utility_id") VALUES (NEW."email", NEW."id", NEW."name", NEW."number", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."phone", NEW."utility_id"); RETURN NULL;', hash='5dff195940069af38f886d5c8d191d65af16d896', operation='INSERT', pgid='pgtrigger_insert_insert_32108', table='accounts_customer', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='customer',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."email" IS DISTINCT FROM (NEW."email") OR OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."name" IS DISTINCT FROM (NEW."name") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."phone" IS DISTINCT FROM (NEW."phone") OR OLD."utility_id" IS DISTINCT FROM (NEW."utility_id"))', func='INSERT INTO "accounts_customerevent" ("email", "id", "name", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "phone", "utility_id") VALUES (NEW."email", NEW."id", NEW."name", NEW."number", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."phone", NEW."utility_id"); RETURN NULL;', hash='16229e0146ca2cb26cd83b56b13aa862232630b9', operation='UPDATE', pgid='pgtrigger_update_update_8724e', table='accounts_customer', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='customer',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_customerevent" ("email", "id", "name", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "phone", "utility_id") VALUES (OLD."email", OLD."id", OLD."name", OLD."number", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."phone", OLD."utility_id"); RETURN NULL;', hash='879d5c6b900e1436f8ead34e2dc94792c2f6d2e2', operation='DELETE', pgid='pgtrigger_delete_delete_a8cb7', table='accounts_customer', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='account',
                constraint=models.UniqueConstraint(fields=('number', 'utility'), name='account_number_once', violation_error_message='Another account of this utility has that number.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='account',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_accountevent" ("customer_id", "delivery", "id", "mailing_address", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."customer_id", NEW."delivery", NEW."id", NEW."mailing_address", NEW."number", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='431081580f701d64bd0741e0b7e2dfcb936729f0', operation='INSERT', pgid='pgtrigger_insert_insert_8b982', table='accounts_account', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='account',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."customer_id" IS DISTINCT FROM (NEW."customer_id") OR OLD."delivery" IS DISTINCT FROM (NEW."delivery") OR OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."mailing_address" IS DISTINCT FROM (NEW."mailing_address") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."utility_id" IS DISTINCT FROM (NEW."utility_id"))', func='INSERT INTO "accounts_accountevent" ("customer_id", "delivery", "id", "mailing_address", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."customer_id", NEW."delivery", NEW."id", NEW."mailing_address", NEW."number", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='d8eece2d59c354b46380c0943f66014839f428ec', operation='UPDATE', pgid='pgtrigger_update_update_834ae', table='accounts_account', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='account',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_accountevent" ("customer_id", "delivery", "id", "mailing_address", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (OLD."customer_id", OLD."delivery", OLD."id", OLD."mailing_address", OLD."number", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."utility_id"); RETURN NULL;', hash='c4bb35b7dba45b99d2186a19d68ded2a7d64f776', operation='DELETE', pgid='pgtrigger_delete_delete_f7f6a', table='accounts_account', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='glaccount',
                constraint=models.UniqueConstraint(models.F('utility'), models.F('category'), django.db.models.functions.text.Lower('detail'), name='gl_account_once', violation_error_message='This kind of entry already has a GL account. Change that one.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='glaccount',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_glaccountevent" ("category", "detail", "id", "name", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."category", NEW."detail", NEW."id", NEW."name", NEW."number", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='38bab7c02fd891bb02781c511259e622dc30b777', operation='INSERT', pgid='pgtrigger_insert_insert_17e31', table='accounts_glaccount', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='glaccount',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_glaccountevent" ("category", "detail", "id", "name", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (NEW."category", NEW."detail", NEW."id", NEW."name", NEW."number", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."utility_id"); RETURN NULL;', hash='7c2f325df8a051234d7688edc78b957a5259f41c', operation='UPDATE', pgid='pgtrigger_update_update_1619f', table='accounts_glaccount', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='glaccount',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_glaccountevent" ("category", "detail", "id", "name", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "utility_id") VALUES (OLD."category", OLD."detail", OLD."id", OLD."name", OLD."number", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."utility_id"); RETURN NULL;', hash='e95d6581378cc555a389ef41d2e495bb88d5e520', operation='DELETE', pgid='pgtrigger_delete_delete_69d0c', table='accounts_glaccount', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='facility',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='facility_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='facility',
                constraint=models.CheckConstraint(condition=models.Q(('capacity_kw__gt', 0)), name='facility_has_capacity', violation_error_message='The capacity must be above zero.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='facility',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A generating facility changed'\n                FROM (SELECT (SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id) AS id, (coalesce(r.first_day, '1900-01-01'))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='a8b9dc3cd00eb9d0e3c152211a78145e4952192e', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_6c807', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_facility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='facility',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A generating facility changed'\n                FROM ((SELECT (SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id) AS id, (coalesce(r.first_day, '1900-01-01'))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT (SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id) AS id, (coalesce(r.first_day, '1900-01-01'))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT (SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id) AS id, (coalesce(r.first_day, '1900-01-01'))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT (SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id) AS id, (coalesce(r.first_day, '1900-01-01'))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='2be7cb214604259acdadbce4975428dffa376824', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_cc9dd', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_facility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='facility',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A generating facility changed'\n                FROM (SELECT (SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id) AS id, (coalesce(r.first_day, '1900-01-01'))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='239b571c3bcd91140a58c493604c86b6342b7be3', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_f4431', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_facility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='facility',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_facilityevent" ("capacity_kw", "first_day", "id", "interconnection_id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "technology") VALUES (NEW."capacity_kw", NEW."first_day", NEW."id", NEW."interconnection_id", NEW."last_day", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."technology"); RETURN NULL;', hash='e7db71cacee5d620ce96cad9ab9206e9f80b7ff2', operation='INSERT', pgid='pgtrigger_insert_insert_bc6db', table='accounts_facility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='facility',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_facilityevent" ("capacity_kw", "first_day", "id", "interconnection_id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "technology") VALUES (NEW."capacity_kw", NEW."first_day", NEW."id", NEW."interconnection_id", NEW."last_day", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."technology"); RETURN NULL;', hash='df4ec5964bf5dec8240de1bfc26b5a15cbec87b4', operation='UPDATE', pgid='pgtrigger_update_update_1d5e8', table='accounts_facility', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='facility',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_facilityevent" ("capacity_kw", "first_day", "id", "interconnection_id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "technology") VALUES (OLD."capacity_kw", OLD."first_day", OLD."id", OLD."interconnection_id", OLD."last_day", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."technology"); RETURN NULL;', hash='5db452af279112bca3ddd54b540127b8707c119b', operation='DELETE', pgid='pgtrigger_delete_delete_28991', table='accounts_facility', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='ledgertransaction',
                constraint=models.UniqueConstraint(fields=('key',), name='posted_once', violation_error_message='This has been posted already.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='ledgertransaction',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'The ledger cannot be changed. Post an adjustment instead.' USING ERRCODE = 'integrity_constraint_violation';", hash='a76f6ac74635876e9f617c597b843f5f4a2c4651', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_b32ef', table='accounts_ledgertransaction', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='ledgertransaction',
                trigger=pgtrigger.compiler.Trigger(name='never_emptied', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF current_setting('meterbook.scratch', true) IS DISTINCT FROM 'on' THEN RAISE EXCEPTION 'The ledger cannot be changed. Post an adjustment instead.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='2f7b79ee56cfe3fa824a9686d7ed2c1448883516', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_never_emptied_b01a4', table='accounts_ledgertransaction', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='ledgertransaction',
                trigger=pgtrigger.compiler.Trigger(name='has_entries', sql=pgtrigger.compiler.UpsertTriggerSql(constraint='CONSTRAINT', func="\n                    IF NOT EXISTS (SELECT FROM accounts_ledgerentry WHERE transaction_id = NEW.id) THEN\n                        RAISE EXCEPTION 'A ledger transaction needs its entries.' USING ERRCODE = 'integrity_constraint_violation';\n                    END IF;\n                    RETURN NULL;\n                ", hash='b56555b7eb6c917495a09c69129a913e288fd0ac', operation='INSERT', pgid='pgtrigger_has_entries_e829b', table='accounts_ledgertransaction', timing='DEFERRABLE INITIALLY DEFERRED', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='ledgerentry',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'The ledger cannot be changed. Post an adjustment instead.' USING ERRCODE = 'integrity_constraint_violation';", hash='999f04037ca930881585095878d75a6b75a562c2', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_d1f57', table='accounts_ledgerentry', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='ledgerentry',
                trigger=pgtrigger.compiler.Trigger(name='never_emptied', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF current_setting('meterbook.scratch', true) IS DISTINCT FROM 'on' THEN RAISE EXCEPTION 'The ledger cannot be changed. Post an adjustment instead.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='1290c93208340f088b685e7804d492645114de6c', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_never_emptied_867d6', table='accounts_ledgerentry', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='ledgerentry',
                trigger=pgtrigger.compiler.Trigger(name='balanced', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                    IF EXISTS (\n                        SELECT FROM added GROUP BY transaction_id\n                        HAVING sum(amount) <> 0\n                            OR count(*) FILTER (WHERE category = 'receivable') <> 1\n                            OR sum(amount) FILTER (WHERE category = 'receivable') IS DISTINCT FROM\n                                (SELECT t.amount FROM accounts_ledgertransaction t WHERE t.id = added.transaction_id)\n                            OR count(*) <>\n                                (SELECT count(*) FROM accounts_ledgerentry WHERE transaction_id = added.transaction_id)\n                    ) THEN\n                        RAISE EXCEPTION 'The entries of a ledger transaction must be posted together, and must balance.' USING ERRCODE = 'integrity_constraint_violation';\n                    END IF;\n                    RETURN NULL;\n                ", hash='951194e28ebdd30fdc79699284c2aaab07f30fac', level='STATEMENT', operation='INSERT', pgid='pgtrigger_balanced_d9d40', referencing='REFERENCING NEW TABLE AS added ', table='accounts_ledgerentry', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='adjustment',
                constraint=models.CheckConstraint(condition=models.Q(('amount', 0), _negated=True), name='adjustment_amount', violation_error_message='An adjustment cannot be zero.'),
            ), migrations.AddConstraint(
                model_name='adjustment',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('status', 'posted'), _negated=True), ('decided_by', None), models.Q(('decided_by', models.F('requested_by')), _negated=True), _connector='OR'), name='adjustment_second_person', violation_error_message='Someone other than the person who asked must approve this.'),
            ), migrations.AddConstraint(
                model_name='adjustment',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('status', 'posted'), ('transaction__isnull', False)), models.Q(models.Q(('status', 'posted'), _negated=True), ('transaction', None)), _connector='OR'), name='adjustment_posted_with_transaction'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='adjustment',
                trigger=pgtrigger.compiler.Trigger(name='final_once_decided', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF TG_OP = 'UPDATE' AND (\n                (OLD.status = 'pending' AND (NEW.account_id, NEW.amount, NEW.requested_by_id)\n                    = (OLD.account_id, OLD.amount, OLD.requested_by_id))\n                OR (to_jsonb(OLD) ->> 'check_number' = ''\n                    AND to_jsonb(NEW) - 'check_number' = to_jsonb(OLD) - 'check_number')\n            ) THEN RETURN NEW;\n            END IF;\n            RAISE EXCEPTION 'An adjustment or refund cannot be changed or deleted. Decline it, or post another.' USING ERRCODE = 'integrity_constraint_violation';\n        ", hash='a264c0d0caab7d103bce727a66c4d95ab6371bde', operation='UPDATE OR DELETE', pgid='pgtrigger_final_once_decided_93f19', table='accounts_adjustment', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='payment',
                constraint=models.CheckConstraint(condition=models.Q(('amount__gt', 0)), name='payment_above_zero', violation_error_message='A payment must be above zero.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='payment',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A payment cannot be changed or deleted. Record it as returned instead.' USING ERRCODE = 'integrity_constraint_violation';", hash='af72eb7aea8278539df9cb677370f05241345f65', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_2a2c8', table='accounts_payment', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='refund',
                constraint=models.CheckConstraint(condition=models.Q(('amount__gt', 0)), name='refund_amount', violation_error_message='A refund must be above zero.'),
            ), migrations.AddConstraint(
                model_name='refund',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('status', 'posted'), _negated=True), ('decided_by', None), models.Q(('decided_by', models.F('requested_by')), _negated=True), _connector='OR'), name='refund_second_person', violation_error_message='Someone other than the person who asked must approve this.'),
            ), migrations.AddConstraint(
                model_name='refund',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('status', 'posted'), ('transaction__isnull', False)), models.Q(models.Q(('status', 'posted'), _negated=True), ('transaction', None)), _connector='OR'), name='refund_posted_with_transaction'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='refund',
                trigger=pgtrigger.compiler.Trigger(name='final_once_decided', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF TG_OP = 'UPDATE' AND (\n                (OLD.status = 'pending' AND (NEW.account_id, NEW.amount, NEW.requested_by_id)\n                    = (OLD.account_id, OLD.amount, OLD.requested_by_id))\n                OR (to_jsonb(OLD) ->> 'check_number' = ''\n                    AND to_jsonb(NEW) - 'check_number' = to_jsonb(OLD) - 'check_number')\n            ) THEN RETURN NEW;\n            END IF;\n            RAISE EXCEPTION 'An adjustment or refund cannot be changed or deleted. Decline it, or post another.' USING ERRCODE = 'integrity_constraint_violation';\n        ", hash='6cd69ab4477a594d19029cc9f34eaf52e1da46ec', operation='UPDATE OR DELETE', pgid='pgtrigger_final_once_decided_0d3aa', table='accounts_refund', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='serviceagreement',
                constraint=models.UniqueConstraint(fields=('number', 'utility'), name='service_number_once', violation_error_message='Another service of this utility has that number.'),
            ), migrations.AddConstraint(
                model_name='serviceagreement',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='service_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='serviceagreement',
                constraint=models.CheckConstraint(condition=models.Q(('cycle_day__range', (1, 28))), name='service_cycle_day', violation_error_message='The cycle day must be from 1 to 28.'),
            ), migrations.AddConstraint(
                model_name='serviceagreement',
                constraint=models.CheckConstraint(condition=models.Q(('billed_through__isnull', True), ('billed_through__gte', models.F('first_day')), _connector='OR'), name='service_billed_after_start', violation_error_message='The old system cannot have billed a day before the service started.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The service record changed'\n                FROM (SELECT r.id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.cycle_day, r.billed_through, r.town, r.voltage_kv, r.account_id)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='9ca34d7f45ec43cb0369000ee2b118d6f4d3a1ee', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_44c7b', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The service record changed'\n                FROM ((SELECT r.id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.cycle_day, r.billed_through, r.town, r.voltage_kv, r.account_id)::text FROM new_rows r WHERE true EXCEPT SELECT r.id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.cycle_day, r.billed_through, r.town, r.voltage_kv, r.account_id)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.cycle_day, r.billed_through, r.town, r.voltage_kv, r.account_id)::text FROM old_rows r WHERE true EXCEPT SELECT r.id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.cycle_day, r.billed_through, r.town, r.voltage_kv, r.account_id)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='92e10983e3c155f74e119549fdf367bf2c01241b', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_e703c', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The service record changed'\n                FROM (SELECT r.id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.cycle_day, r.billed_through, r.town, r.voltage_kv, r.account_id)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='7c1b6737f76b8534bdd9216a99ee127514327329', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_0a666', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='end_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The last day of service changed'\n                FROM (SELECT r.id AS id, (r.last_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.id)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='d098661f05125a67f8d4ed482d7390e65d707268', level='STATEMENT', operation='INSERT', pgid='pgtrigger_end_insert_3a321', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='end_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The last day of service changed'\n                FROM ((SELECT r.id AS id, (r.last_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.id)::text FROM new_rows r WHERE true EXCEPT SELECT r.id AS id, (r.last_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.id)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.id AS id, (r.last_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.id)::text FROM old_rows r WHERE true EXCEPT SELECT r.id AS id, (r.last_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.id)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='fcc1b855ea6bfaaae9eaf692c228e39bd8aeedc9', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_end_update_f7e2f', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='end_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The last day of service changed'\n                FROM (SELECT r.id AS id, (r.last_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.id)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='116b97b412e1acc2a638878bf98e868beb68bc1b', level='STATEMENT', operation='DELETE', pgid='pgtrigger_end_delete_6a571', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_serviceagreementevent" ("account_id", "address", "billed_through", "cycle_day", "first_day", "id", "last_day", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "route", "town", "utility_id", "voltage_kv") VALUES (NEW."account_id", NEW."address", NEW."billed_through", NEW."cycle_day", NEW."first_day", NEW."id", NEW."last_day", NEW."number", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."route", NEW."town", NEW."utility_id", NEW."voltage_kv"); RETURN NULL;', hash='9fce94c68162d3da9ff3cd126e94a3f1b4845bef', operation='INSERT', pgid='pgtrigger_insert_insert_e7aad', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."address" IS DISTINCT FROM (NEW."address") OR OLD."billed_through" IS DISTINCT FROM (NEW."billed_through") OR OLD."cycle_day" IS DISTINCT FROM (NEW."cycle_day") OR OLD."first_day" IS DISTINCT FROM (NEW."first_day") OR OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."last_day" IS DISTINCT FROM (NEW."last_day") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."route" IS DISTINCT FROM (NEW."route") OR OLD."town" IS DISTINCT FROM (NEW."town") OR OLD."utility_id" IS DISTINCT FROM (NEW."utility_id") OR OLD."voltage_kv" IS DISTINCT FROM (NEW."voltage_kv"))', func='INSERT INTO "accounts_serviceagreementevent" ("account_id", "address", "billed_through", "cycle_day", "first_day", "id", "last_day", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "route", "town", "utility_id", "voltage_kv") VALUES (NEW."account_id", NEW."address", NEW."billed_through", NEW."cycle_day", NEW."first_day", NEW."id", NEW."last_day", NEW."number", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."route", NEW."town", NEW."utility_id", NEW."voltage_kv"); RETURN NULL;', hash='5f0f1cc0e5e73dbfb2235968db7d28e5bf0ef38f', operation='UPDATE', pgid='pgtrigger_update_update_58c0d', table='accounts_serviceagreement', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='serviceagreement',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_serviceagreementevent" ("account_id", "address", "billed_through", "cycle_day", "first_day", "id", "last_day", "number", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "route", "town", "utility_id", "voltage_kv") VALUES (OLD."account_id", OLD."address", OLD."billed_through", OLD."cycle_day", OLD."first_day", OLD."id", OLD."last_day", OLD."number", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."route", OLD."town", OLD."utility_id", OLD."voltage_kv"); RETURN NULL;', hash='d56f6ffe91cc222a0daccc68509a9854609f649f', operation='DELETE', pgid='pgtrigger_delete_delete_ecdc9', table='accounts_serviceagreement', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='residency',
                constraint=models.UniqueConstraint(fields=('service', 'first_day'), name='residency_once_a_day', violation_error_message='This service already has a change of residency on that day. Correct that one.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='residency',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The residency changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='dccbae1797ebe92c55492d12fd0b96d0348c3d35', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_0738a', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_residency', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='residency',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The residency changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='88552830ae0c7710f567723b04499084854c2df2', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_dd07f', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_residency', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='residency',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The residency changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='5d97ad8df850d132d44a32a3b3f2a85db1f5a97c', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_66559', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_residency', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='residency',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_residencyevent" ("attestations", "attested_by_id", "first_day", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "status") VALUES (NEW."attestations", NEW."attested_by_id", NEW."first_day", NEW."id", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id", NEW."status"); RETURN NULL;', hash='2793ebdbaf814ab48fca1cd9d3e6cb30aeae9eee', operation='INSERT', pgid='pgtrigger_insert_insert_a996e', table='accounts_residency', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='residency',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_residencyevent" ("attestations", "attested_by_id", "first_day", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "status") VALUES (NEW."attestations", NEW."attested_by_id", NEW."first_day", NEW."id", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id", NEW."status"); RETURN NULL;', hash='cf23e0f03a6340a43e8341181fdb4d2bf5258e46', operation='UPDATE', pgid='pgtrigger_update_update_f76ca', table='accounts_residency', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='residency',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_residencyevent" ("attestations", "attested_by_id", "first_day", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "status") VALUES (OLD."attestations", OLD."attested_by_id", OLD."first_day", OLD."id", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id", OLD."status"); RETURN NULL;', hash='ccb3283dabb04e7f6c9a27ae33e3e9dbf15044b0', operation='DELETE', pgid='pgtrigger_delete_delete_07a62', table='accounts_residency', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='rateassignment',
                constraint=models.UniqueConstraint(fields=('service', 'first_day'), name='rate_once_a_day', violation_error_message='This service already has a change of rate on that day. Correct that one.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateassignment',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The rate changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='348ec98af82eb7637f09eba2409d34053169a44b', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_39eff', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_rateassignment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateassignment',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The rate changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='0c20d37eafe060f0472c47d2dffb444358ff39e0', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_26660', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_rateassignment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateassignment',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The rate changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='530fdff28c6fd9dc640abd59c2403a41e2b77e4a', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_4d4b1', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_rateassignment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateassignment',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_rateassignmentevent" ("advance_months", "attestations", "attested_by_id", "by_utility", "first_day", "id", "mutual_agreement", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "schedule_id", "service_id") VALUES (NEW."advance_months", NEW."attestations", NEW."attested_by_id", NEW."by_utility", NEW."first_day", NEW."id", NEW."mutual_agreement", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."schedule_id", NEW."service_id"); RETURN NULL;', hash='3b8f7c3dd1e5e99cfafd7f8fafe5ad7b0966687a', operation='INSERT', pgid='pgtrigger_insert_insert_23904', table='accounts_rateassignment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateassignment',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_rateassignmentevent" ("advance_months", "attestations", "attested_by_id", "by_utility", "first_day", "id", "mutual_agreement", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "schedule_id", "service_id") VALUES (NEW."advance_months", NEW."attestations", NEW."attested_by_id", NEW."by_utility", NEW."first_day", NEW."id", NEW."mutual_agreement", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."schedule_id", NEW."service_id"); RETURN NULL;', hash='d41834bf4c5a00429dec0f21b18438e9e2d2929c', operation='UPDATE', pgid='pgtrigger_update_update_796c9', table='accounts_rateassignment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='rateassignment',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_rateassignmentevent" ("advance_months", "attestations", "attested_by_id", "by_utility", "first_day", "id", "mutual_agreement", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "schedule_id", "service_id") VALUES (OLD."advance_months", OLD."attestations", OLD."attested_by_id", OLD."by_utility", OLD."first_day", OLD."id", OLD."mutual_agreement", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."schedule_id", OLD."service_id"); RETURN NULL;', hash='bdd75b9d9a06c21614a844c84b1bc83ad50ca0b3', operation='DELETE', pgid='pgtrigger_delete_delete_1e224', table='accounts_rateassignment', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='openingbalance',
                constraint=models.CheckConstraint(condition=models.Q(('bank_wh__gte', 0)), name='opening_bank_not_negative', violation_error_message='A kWh bank cannot be negative.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='openingbalance',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The opening balances changed'\n                FROM (SELECT r.service_id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='69d6b0fd2b9f74e3b1c1c1bb603e2567c58b8272', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_a3b9f', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_openingbalance', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='openingbalance',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The opening balances changed'\n                FROM ((SELECT r.service_id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='23b13984613e6007376cfd512edc66f5eef307e8', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_18075', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_openingbalance', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='openingbalance',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The opening balances changed'\n                FROM (SELECT r.service_id AS id, ('1900-01-01')::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='56398b651c86d07600fa31b3c05c105376dddd9d', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_36818', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_openingbalance', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='openingbalance',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_openingbalanceevent" ("balance", "bank_wh", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "year_energy_charges", "year_energy_paid", "year_net_wh") VALUES (NEW."balance", NEW."bank_wh", NEW."id", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id", NEW."year_energy_charges", NEW."year_energy_paid", NEW."year_net_wh"); RETURN NULL;', hash='914f30b8b80bc909ed4a5ba8bab5db0dd14c5452', operation='INSERT', pgid='pgtrigger_insert_insert_39658', table='accounts_openingbalance', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='openingbalance',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_openingbalanceevent" ("balance", "bank_wh", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "year_energy_charges", "year_energy_paid", "year_net_wh") VALUES (NEW."balance", NEW."bank_wh", NEW."id", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id", NEW."year_energy_charges", NEW."year_energy_paid", NEW."year_net_wh"); RETURN NULL;', hash='53d0cf257a41c4a98e36db7588d24a872e8c0984', operation='UPDATE', pgid='pgtrigger_update_update_a19fa', table='accounts_openingbalance', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='openingbalance',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_openingbalanceevent" ("balance", "bank_wh", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "year_energy_charges", "year_energy_paid", "year_net_wh") VALUES (OLD."balance", OLD."bank_wh", OLD."id", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id", OLD."year_energy_charges", OLD."year_energy_paid", OLD."year_net_wh"); RETURN NULL;', hash='bbf2807c3e3b5d9cbc332693954d554bc3ab1c4b', operation='DELETE', pgid='pgtrigger_delete_delete_7ec80', table='accounts_openingbalance', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='interconnection',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('interconnected_on')), _connector='OR'), name='interconnection_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='interconnection',
                constraint=django.contrib.postgres.constraints.ExclusionConstraint(condition=models.Q(('interconnected_on__isnull', False)), expressions=[(models.Func(models.F('service'), models.F('service'), models.Value('[]'), function='int8range', output_field=django.contrib.postgres.fields.ranges.BigIntegerRangeField()), '&&'), (models.Func(models.Func(models.F('interconnected_on'), models.F('last_day'), function='LEAST', output_field=models.DateField()), models.F('last_day'), models.Value('[]'), function='daterange', output_field=django.contrib.postgres.fields.ranges.DateRangeField()), '&&')], name='one_interconnection_at_a_time', violation_error_message='A service has one interconnection agreement at a time. Add a facility to the one in force.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='interconnection',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The interconnection agreement changed'\n                FROM (SELECT r.service_id AS id, (r.interconnected_on)::date AS first_day, (NULL)::date AS last_day, ROW(r.approved_on, r.signed_on, r.true_up, r.settlement)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='b02bed07c2c75dde9f3e595957a5fe182215a1a0', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_42d14', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_interconnection', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='interconnection',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The interconnection agreement changed'\n                FROM ((SELECT r.service_id AS id, (r.interconnected_on)::date AS first_day, (NULL)::date AS last_day, ROW(r.approved_on, r.signed_on, r.true_up, r.settlement)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (r.interconnected_on)::date AS first_day, (NULL)::date AS last_day, ROW(r.approved_on, r.signed_on, r.true_up, r.settlement)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (r.interconnected_on)::date AS first_day, (NULL)::date AS last_day, ROW(r.approved_on, r.signed_on, r.true_up, r.settlement)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (r.interconnected_on)::date AS first_day, (NULL)::date AS last_day, ROW(r.approved_on, r.signed_on, r.true_up, r.settlement)::text FROM new_rows r WHERE true) UNION ALL SELECT r.service_id, least(o.last_day, r.last_day), NULL, '' FROM new_rows r JOIN old_rows o ON o.id = r.id WHERE o.last_day IS DISTINCT FROM r.last_day) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='bdaf32f1beb7dd9ad210365b58eee0f2db5a2ee7', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_0fa0e', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_interconnection', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='interconnection',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The interconnection agreement changed'\n                FROM (SELECT r.service_id AS id, (r.interconnected_on)::date AS first_day, (NULL)::date AS last_day, ROW(r.approved_on, r.signed_on, r.true_up, r.settlement)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='7407902400971bb25fad775555801b6b8677e17f', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_82f17', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_interconnection', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='interconnection',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_interconnectionevent" ("applied_on", "approved_on", "attestations", "attested_by_id", "id", "interconnected_on", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "settlement", "signed_on", "surplus_election", "true_up") VALUES (NEW."applied_on", NEW."approved_on", NEW."attestations", NEW."attested_by_id", NEW."id", NEW."interconnected_on", NEW."last_day", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id", NEW."settlement", NEW."signed_on", NEW."surplus_election", NEW."true_up"); RETURN NULL;', hash='670391f736f413a99140371dded707665f198754', operation='INSERT', pgid='pgtrigger_insert_insert_85044', table='accounts_interconnection', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='interconnection',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_interconnectionevent" ("applied_on", "approved_on", "attestations", "attested_by_id", "id", "interconnected_on", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "settlement", "signed_on", "surplus_election", "true_up") VALUES (NEW."applied_on", NEW."approved_on", NEW."attestations", NEW."attested_by_id", NEW."id", NEW."interconnected_on", NEW."last_day", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id", NEW."settlement", NEW."signed_on", NEW."surplus_election", NEW."true_up"); RETURN NULL;', hash='66c0a1643fb84cde0b8a9e6c12142cdc66853cc7', operation='UPDATE', pgid='pgtrigger_update_update_bd348', table='accounts_interconnection', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='interconnection',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_interconnectionevent" ("applied_on", "approved_on", "attestations", "attested_by_id", "id", "interconnected_on", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "settlement", "signed_on", "surplus_election", "true_up") VALUES (OLD."applied_on", OLD."approved_on", OLD."attestations", OLD."attested_by_id", OLD."id", OLD."interconnected_on", OLD."last_day", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id", OLD."settlement", OLD."signed_on", OLD."surplus_election", OLD."true_up"); RETURN NULL;', hash='3af42bc55249601dab5f267062089b4a5cda72a6', operation='DELETE', pgid='pgtrigger_delete_delete_2e518', table='accounts_interconnection', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='equipment',
                constraint=models.UniqueConstraint(fields=('service', 'item', 'first_day'), name='equipment_once_a_day', violation_error_message='This service already has a change of equipment on that day. Correct that one.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='equipment',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The equipment changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='ba88c7d282cd0010d127a14a88b6be8a8a6007a6', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_6b992', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_equipment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='equipment',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The equipment changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='e7d8013dbc8586156bf49933799725164b5d5343', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_c38e7', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_equipment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='equipment',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The equipment changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='832441929846e86f247fcec7b7c5ababa2d0fa57', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_b0b69', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_equipment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='equipment',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_equipmentevent" ("first_day", "id", "item", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "quantity", "service_id") VALUES (NEW."first_day", NEW."id", NEW."item", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."quantity", NEW."service_id"); RETURN NULL;', hash='20bf7713a9bf518b91dde8ace5bc32a57306f52d', operation='INSERT', pgid='pgtrigger_insert_insert_9f4a3', table='accounts_equipment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='equipment',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_equipmentevent" ("first_day", "id", "item", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "quantity", "service_id") VALUES (NEW."first_day", NEW."id", NEW."item", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."quantity", NEW."service_id"); RETURN NULL;', hash='0090cbd35faafa9a74b99affd198a5abebff135c', operation='UPDATE', pgid='pgtrigger_update_update_f8824', table='accounts_equipment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='equipment',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_equipmentevent" ("first_day", "id", "item", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "quantity", "service_id") VALUES (OLD."first_day", OLD."id", OLD."item", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."quantity", OLD."service_id"); RETURN NULL;', hash='56134f4c0cc16a6152073c0d67c1ad43667e5ffd', operation='DELETE', pgid='pgtrigger_delete_delete_ed3ca', table='accounts_equipment', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='environmentalcertificate',
                constraint=models.UniqueConstraint(fields=('service', 'quarter', 'reference'), name='certificate_once', violation_error_message='This certificate is already on record. Give another its own reference.'),
            ), migrations.AddConstraint(
                model_name='environmentalcertificate',
                constraint=models.CheckConstraint(condition=models.Q(('quarter__day', 1), ('quarter__month__in', (1, 4, 7, 10))), name='certificate_quarter', violation_error_message='Give the quarter by its first day: January, April, July or October 1.'),
            ), migrations.AddConstraint(
                model_name='environmentalcertificate',
                constraint=models.CheckConstraint(condition=models.Q(('certified_kwh__gt', 0)), name='certificate_has_energy', violation_error_message='The certified kWh must be above zero.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='environmentalcertificate',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'Environmental attributes were certified'\n                FROM (SELECT r.service_id AS id, (least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id)))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='b4ae4079ba1180fc2122842ce48c8996f6b5fad0', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_5b1ae', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_environmentalcertificate', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='environmentalcertificate',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'Environmental attributes were certified'\n                FROM ((SELECT r.service_id AS id, (least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id)))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id)))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id)))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id)))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='af27918dc74b58b157d231f1dcdd1cba73b08023', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_fdfd7', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_environmentalcertificate', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='environmentalcertificate',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'Environmental attributes were certified'\n                FROM (SELECT r.service_id AS id, (least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id)))::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='9ced2cd9641d93e987ff1b060d5fb9ba064ca826', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_cc8ae', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_environmentalcertificate', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='environmentalcertificate',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_environmentalcertificateevent" ("certified_kwh", "certified_on", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "quarter", "reference", "service_id") VALUES (NEW."certified_kwh", NEW."certified_on", NEW."id", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."quarter", NEW."reference", NEW."service_id"); RETURN NULL;', hash='002ab506f3b88d66db8062434f536337f7a50ac8', operation='INSERT', pgid='pgtrigger_insert_insert_89176', table='accounts_environmentalcertificate', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='environmentalcertificate',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_environmentalcertificateevent" ("certified_kwh", "certified_on", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "quarter", "reference", "service_id") VALUES (NEW."certified_kwh", NEW."certified_on", NEW."id", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."quarter", NEW."reference", NEW."service_id"); RETURN NULL;', hash='84f8d2920285103feb4a1aaafeaa1d91cdf64e3b', operation='UPDATE', pgid='pgtrigger_update_update_69971', table='accounts_environmentalcertificate', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='environmentalcertificate',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_environmentalcertificateevent" ("certified_kwh", "certified_on", "id", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "quarter", "reference", "service_id") VALUES (OLD."certified_kwh", OLD."certified_on", OLD."id", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."quarter", OLD."reference", OLD."service_id"); RETURN NULL;', hash='17867e2fbdef10166968046077e94fbb338f8e2e', operation='DELETE', pgid='pgtrigger_delete_delete_bd71f', table='accounts_environmentalcertificate', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='enrollment',
                constraint=models.UniqueConstraint(fields=('service', 'program', 'first_day'), name='program_once_a_day', violation_error_message='This service already has a change of program on that day. Correct that one.'),
            ), migrations.AddConstraint(
                model_name='enrollment',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='enrollment_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='enrollment',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A program changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='fb2488b51d888144dc4b83d32b769d9b9f0c5211', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_647d6', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_enrollment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='enrollment',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A program changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) UNION ALL SELECT r.service_id, least(o.last_day, r.last_day), NULL, '' FROM new_rows r JOIN old_rows o ON o.id = r.id WHERE o.last_day IS DISTINCT FROM r.last_day) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='85465cc9783d082549bf9634be992ee63030c407', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_6b76d', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_enrollment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='enrollment',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A program changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='dc21a522ad21743487a31d35bd1053c977bbbfe2', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_bf32c', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_enrollment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='enrollment',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_enrollmentevent" ("attestations", "attested_by_id", "first_day", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "program", "service_id") VALUES (NEW."attestations", NEW."attested_by_id", NEW."first_day", NEW."id", NEW."last_day", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."program", NEW."service_id"); RETURN NULL;', hash='ec105e4fed52e2c96f27b9960ccf7b304cf9ba02', operation='INSERT', pgid='pgtrigger_insert_insert_48dc7', table='accounts_enrollment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='enrollment',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_enrollmentevent" ("attestations", "attested_by_id", "first_day", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "program", "service_id") VALUES (NEW."attestations", NEW."attested_by_id", NEW."first_day", NEW."id", NEW."last_day", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."program", NEW."service_id"); RETURN NULL;', hash='f50c03cb8ea506cb2f7089569d06b55c868b4f6b', operation='UPDATE', pgid='pgtrigger_update_update_6c37b', table='accounts_enrollment', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='enrollment',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_enrollmentevent" ("attestations", "attested_by_id", "first_day", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "program", "service_id") VALUES (OLD."attestations", OLD."attested_by_id", OLD."first_day", OLD."id", OLD."last_day", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."program", OLD."service_id"); RETURN NULL;', hash='520b795dc8c90a804e18f250b8260b174288c5cb', operation='DELETE', pgid='pgtrigger_delete_delete_5e578', table='accounts_enrollment', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='dwelling',
                constraint=models.UniqueConstraint(fields=('service', 'first_day'), name='dwelling_once_a_day', violation_error_message='This service already has a change of dwelling on that day. Correct that one.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='dwelling',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The kind of dwelling changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='1b2f98723e0999133b9f3078d65fb24e13168ad8', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_0539d', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_dwelling', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='dwelling',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The kind of dwelling changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='9abeb9a0a35e3c367fae4aeb1351ccc519fe4984', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_a8456', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_dwelling', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='dwelling',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The kind of dwelling changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='7243e477f82eae6cc76779923372116826941087', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_bc387', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_dwelling', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='dwelling',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_dwellingevent" ("first_day", "id", "kind", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (NEW."first_day", NEW."id", NEW."kind", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id"); RETURN NULL;', hash='ee6b842b3a36f0549ffae6492a8f9797be9efcbc', operation='INSERT', pgid='pgtrigger_insert_insert_8e676', table='accounts_dwelling', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='dwelling',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_dwellingevent" ("first_day", "id", "kind", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (NEW."first_day", NEW."id", NEW."kind", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id"); RETURN NULL;', hash='39e6b19ab6f4b0fc208e953e51a2ac35f03ab1a9', operation='UPDATE', pgid='pgtrigger_update_update_c576f', table='accounts_dwelling', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='dwelling',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_dwellingevent" ("first_day", "id", "kind", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (OLD."first_day", OLD."id", OLD."kind", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id"); RETURN NULL;', hash='60b6afe742f7753e9dea77b92e3d53aee3f01f19', operation='DELETE', pgid='pgtrigger_delete_delete_67bdf', table='accounts_dwelling', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='aggregationmembership',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='membership_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='aggregationmembership',
                constraint=django.contrib.postgres.constraints.ExclusionConstraint(expressions=[(models.Func(models.F('service'), models.F('service'), models.Value('[]'), function='int8range', output_field=django.contrib.postgres.fields.ranges.BigIntegerRangeField()), '&&'), (models.Func(models.Func(models.F('first_day'), models.F('last_day'), function='LEAST', output_field=models.DateField()), models.F('last_day'), models.Value('[]'), function='daterange', output_field=django.contrib.postgres.fields.ranges.DateRangeField()), '&&')], name='one_aggregation_at_a_time', violation_error_message='A service can be in one aggregation at a time.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The aggregation changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='2a309fe4f38c11bb0591e16e8604cb2c48122237', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_25e67', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The aggregation changed'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) UNION ALL SELECT r.service_id, least(o.last_day, r.last_day), NULL, '' FROM new_rows r JOIN old_rows o ON o.id = r.id WHERE o.last_day IS DISTINCT FROM r.last_day) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='be3f320e32a8b08433033b18509bc9474961fd27', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_ba330', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The aggregation changed'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='6a4202c830b6854656081b971da3d7f805273e58', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_c7d2c', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='group_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'group', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The aggregation changed'\n                FROM (SELECT r.group_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='d6182cd04e3060523db5134ac6dfe9a8b30391d3', level='STATEMENT', operation='INSERT', pgid='pgtrigger_group_insert_6f862', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='group_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'group', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The aggregation changed'\n                FROM ((SELECT r.group_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true EXCEPT SELECT r.group_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) UNION ALL (SELECT r.group_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true EXCEPT SELECT r.group_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM new_rows r WHERE true) UNION ALL SELECT r.group_id, least(o.last_day, r.last_day), NULL, '' FROM new_rows r JOIN old_rows o ON o.id = r.id WHERE o.last_day IS DISTINCT FROM r.last_day) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='b951c7a1439247dee647385054cae4efeb5aea41', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_group_update_17089', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='group_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'group', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'The aggregation changed'\n                FROM (SELECT r.group_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(to_jsonb(r) - 'last_day')::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='ee48cd601a229de1ea3ed22641f6546470bbd07e', level='STATEMENT', operation='DELETE', pgid='pgtrigger_group_delete_d811c', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_aggregationmembershipevent" ("attestations", "attested_by_id", "first_day", "group_id", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (NEW."attestations", NEW."attested_by_id", NEW."first_day", NEW."group_id", NEW."id", NEW."last_day", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id"); RETURN NULL;', hash='1bce187fa5ce66de8c6392e96f5488ee967b5b04', operation='INSERT', pgid='pgtrigger_insert_insert_e1ce0', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_aggregationmembershipevent" ("attestations", "attested_by_id", "first_day", "group_id", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (NEW."attestations", NEW."attested_by_id", NEW."first_day", NEW."group_id", NEW."id", NEW."last_day", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id"); RETURN NULL;', hash='2aec24b34938a37ba7d0f9274ef47617df98169f', operation='UPDATE', pgid='pgtrigger_update_update_dc3a2', table='accounts_aggregationmembership', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='aggregationmembership',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_aggregationmembershipevent" ("attestations", "attested_by_id", "first_day", "group_id", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id") VALUES (OLD."attestations", OLD."attested_by_id", OLD."first_day", OLD."group_id", OLD."id", OLD."last_day", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id"); RETURN NULL;', hash='33b4aad0c338dfc4b161b872feefec67e6013d86', operation='DELETE', pgid='pgtrigger_delete_delete_c2035', table='accounts_aggregationmembership', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='vehicle',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='vehicle_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='vehicle',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A vehicle was added or sold'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.kind)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='9d5bbca1f3823db65724734c7328ee691b29ddb2', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_09914', referencing='REFERENCING NEW TABLE AS new_rows ', table='accounts_vehicle', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='vehicle',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A vehicle was added or sold'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.kind)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.kind)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.kind)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.kind)::text FROM new_rows r WHERE true) UNION ALL SELECT r.service_id, least(o.last_day, r.last_day), NULL, '' FROM new_rows r JOIN old_rows o ON o.id = r.id WHERE o.last_day IS DISTINCT FROM r.last_day) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='0b173bd457e167f8d962da0f8e4d65b7d08a6cfc', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_2c922', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='accounts_vehicle', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='vehicle',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'A vehicle was added or sold'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (NULL)::date AS last_day, ROW(r.kind)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='fadd688d0087e416628f8d2f6b8f4e9101bb24d2', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_e5c54', referencing='REFERENCING OLD TABLE AS old_rows ', table='accounts_vehicle', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='vehicle',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_vehicleevent" ("description", "first_day", "id", "kind", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "proof_received_on", "proof_requested_on", "service_id") VALUES (NEW."description", NEW."first_day", NEW."id", NEW."kind", NEW."last_day", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."proof_received_on", NEW."proof_requested_on", NEW."service_id"); RETURN NULL;', hash='a1bd6e6566efe0d0dd51d5dd7222a0bf69aa13d5', operation='INSERT', pgid='pgtrigger_insert_insert_8087f', table='accounts_vehicle', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='vehicle',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "accounts_vehicleevent" ("description", "first_day", "id", "kind", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "proof_received_on", "proof_requested_on", "service_id") VALUES (NEW."description", NEW."first_day", NEW."id", NEW."kind", NEW."last_day", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."proof_received_on", NEW."proof_requested_on", NEW."service_id"); RETURN NULL;', hash='ae7e6224039eb08e06ef32e70cac4c5235339876', operation='UPDATE', pgid='pgtrigger_update_update_d6b1a', table='accounts_vehicle', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='vehicle',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "accounts_vehicleevent" ("description", "first_day", "id", "kind", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "proof_received_on", "proof_requested_on", "service_id") VALUES (OLD."description", OLD."first_day", OLD."id", OLD."kind", OLD."last_day", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."proof_received_on", OLD."proof_requested_on", OLD."service_id"); RETURN NULL;', hash='2261549ebbc9d8fa1d884490eb892fe019f3f320', operation='DELETE', pgid='pgtrigger_delete_delete_9d5f3', table='accounts_vehicle', when='AFTER')),
            )],
        ),
    ]

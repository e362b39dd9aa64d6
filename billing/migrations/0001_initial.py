import django.contrib.postgres.constraints
import django.contrib.postgres.fields
import django.contrib.postgres.fields.ranges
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
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        meterbook.migrating.CreateTables(
            operations=[migrations.CreateModel(
                name='DemoTown',
                fields=[
                    ('utility', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='tariffs.utility')),
                    ('made_on', models.DateField()),
                    ('metered_until', models.DateField(help_text='The first day that its meters have not reported.')),
                    ('ready', models.BooleanField(default=False, help_text='Whether its history has been billed.')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='NumberSeries',
                fields=[
                    ('utility', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='+', serialize=False, to='tariffs.utility')),
                    ('last_number', models.PositiveBigIntegerField()),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='Report',
                fields=[
                ],
                options={
                    'proxy': True,
                    'default_permissions': ('view',),
                    'indexes': [],
                    'constraints': [],
                },
                bases=('tariffs.utility',),
            ), migrations.CreateModel(
                name='Bill',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('status', models.CharField(choices=[('draft', 'Draft'), ('issued', 'Issued'), ('cancelled', 'Cancelled')], default='draft', max_length=9)),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('billing_month', models.DateField()),
                    ('total', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('netting', models.CharField(blank=True, help_text='The kind of net metering, if any.', max_length=20)),
                    ('figures', models.CharField(help_text='A digest of the figures, to tell when they have changed.', max_length=32)),
                    ('bank_change_wh', models.BigIntegerField()),
                    ('net_change_wh', models.BigIntegerField()),
                    ('accrued_change', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('paid_change', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('drafted_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('number', models.PositiveBigIntegerField(blank=True, null=True)),
                    ('issued_on', models.DateField(blank=True, null=True)),
                    ('issued_at', models.DateTimeField(blank=True, null=True)),
                    ('rate', models.CharField(help_text='The rate code on the last day.', max_length=30)),
                    ('opening', models.BooleanField()),
                    ('closing', models.BooleanField()),
                    ('delivered_wh', models.BigIntegerField()),
                    ('received_wh', models.BigIntegerField()),
                    ('peak_w', models.BigIntegerField(blank=True, help_text='Blank where the meter cannot show demand.', null=True)),
                    ('bank_wh', models.BigIntegerField(help_text='The kWh bank after this bill and before its true-up.')),
                    ('nem_balance', models.DecimalField(decimal_places=2, help_text='Accrued energy charges not yet asked for; negative is credit.', max_digits=14)),
                    ('flags', django.contrib.postgres.fields.ArrayField(base_field=models.CharField(choices=[('high', 'Unusually high usage'), ('low', 'Unusually low usage'), ('zero', 'No usage'), ('estimated', 'Estimated usage'), ('uncredited-exports', 'Exports on a rate that gives no credit'), ('after-stale', 'An earlier bill awaits correction')], max_length=20), blank=True, default=list, size=None)),
                    ('meters', models.JSONField(default=list, help_text='What each meter showed: see `metering.series.MeterSummary`.')),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='accounts.account')),
                    ('issued_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='accounts.serviceagreement')),
                    ('transaction', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)s', to='accounts.ledgertransaction')),
                    ('utility', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
                options={
                    'permissions': (('issue_bill', 'Can issue and reject bills and true-ups'),),
                },
            ), migrations.CreateModel(
                name='BillLine',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('position', models.PositiveSmallIntegerField()),
                    ('kind', models.CharField(choices=[('receivable', 'Accounts receivable'), ('cash', 'Cash'), ('opening', 'Opening balances'), ('monthly', 'Customer and equipment charges'), ('energy', 'Energy charges'), ('demand', 'Demand charges'), ('adder', 'Optional per-kWh charges'), ('discount', 'Discounts'), ('minimum', 'Minimum charges'), ('generation', 'Generation credits'), ('deferred', 'Net-metering balances'), ('fee', 'Fees'), ('surcharge', 'Surcharges'), ('adjustment', 'Adjustments')], max_length=12)),
                    ('label', models.CharField(max_length=200)),
                    ('quantity', models.DecimalField(decimal_places=6, max_digits=20)),
                    ('unit', models.CharField(help_text='For a percentage it is $, and the price is a fraction.', max_length=12)),
                    ('price', models.DecimalField(decimal_places=18, max_digits=30)),
                    ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('rate', models.CharField(blank=True, max_length=30)),
                    ('clause', models.CharField(blank=True, max_length=300)),
                    ('time_period', models.CharField(blank=True, max_length=40)),
                    ('program', models.CharField(blank=True, max_length=40)),
                    ('note', models.CharField(blank=True, help_text='How the quantity was reached.', max_length=300)),
                    ('bill', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='lines', to='billing.bill')),
                    ('version', models.ForeignKey(blank=True, db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.rateversion')),
                ],
                options={
                    'ordering': ('bill_id', 'position'),
                },
            ), migrations.CreateModel(
                name='BillRun',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('kind', models.CharField(choices=[('bill', 'Bill run'), ('issue', 'Issuing'), ('recheck', 'Recheck'), ('rebill', 'Rebill')], default='bill', max_length=8)),
                    ('through', models.DateField(blank=True, null=True)),
                    ('cycle_day', models.PositiveSmallIntegerField(blank=True, help_text='Blank is every cycle.', null=True)),
                    ('issue', models.CharField(choices=[('nothing', 'Leave everything for review'), ('unflagged', 'Issue unflagged bills'), ('everything', 'Issue all that is not held')], default='nothing', max_length=10)),
                    ('reason', models.CharField(blank=True, help_text='For a rebill, why it was approved.', max_length=300)),
                    ('today', models.DateField(help_text='The date that it posts on, however long it takes.')),
                    ('scheduled', models.BooleanField(default=False)),
                    ('status', models.CharField(choices=[('running', 'Running'), ('done', 'Done'), ('failed', 'Failed')], default='running', max_length=8)),
                    ('error', models.TextField(blank=True)),
                    ('started_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('dispatched_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('finished_at', models.DateTimeField(blank=True, null=True)),
                    ('started_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='runs', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'run',
                },
            ), migrations.CreateModel(
                name='Correction',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('status', models.CharField(choices=[('open', 'Open'), ('approved', 'Approved')], default='open', max_length=8)),
                    ('first_day', models.DateField(help_text='The earliest day whose facts changed.')),
                    ('causes', django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=100), size=None)),
                    ('difference', models.DecimalField(decimal_places=2, help_text='New totals less old ones. Positive is owed by the customer.', max_digits=14)),
                    ('obstacle', models.TextField(blank=True, help_text='Why the periods cannot be billed again yet, and the cure.')),
                    ('figures', models.CharField(help_text='A digest of the proposal, to tell when it has changed.', max_length=32)),
                    ('found_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('reason', models.CharField(blank=True, max_length=300)),
                    ('outside_limit', models.DecimalField(decimal_places=2, default=0, help_text='The part of the difference that was too old to bill or refund.', max_digits=14)),
                    ('approved_on', models.DateField(blank=True, null=True)),
                    ('approved_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='corrections', to='accounts.serviceagreement')),
                    ('stale_bills', models.ManyToManyField(related_name='stale_in', to='billing.bill')),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='corrections', to='tariffs.utility')),
                ],
                options={
                    'permissions': (('approve_correction', 'Can approve a correction'),),
                },
            ), migrations.AddField(
                model_name='bill',
                name='correction',
                field=models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='billing.correction'),
            ), migrations.CreateModel(
                name='EstimateApproval',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('reason', models.CharField(max_length=300)),
                    ('approved_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('approved_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='estimate_approvals', to='accounts.serviceagreement')),
                ],
            ), migrations.CreateModel(
                name='Hold',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('through', models.DateField(help_text='How far to draft once it clears.')),
                    ('reason', models.CharField(choices=[('no-rate-version', 'No approved rate version'), ('missing-usage', 'Missing usage'), ('usage-too-coarse', 'Usage too coarse'), ('missing-price', 'Missing published price'), ('not-eligible', 'No longer eligible'), ('rejected', 'Rejected by a clerk'), ('error', 'Unexpected error')], max_length=20)),
                    ('detail', models.TextField()),
                    ('cure', models.TextField()),
                    ('figures', models.CharField(blank=True, help_text="For a rejection, the draft's digest.", max_length=32)),
                    ('held_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('held_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='hold', to='accounts.serviceagreement')),
                ],
            ), migrations.CreateModel(
                name='HoldEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('through', models.DateField(help_text='How far to draft once it clears.')),
                    ('reason', models.CharField(choices=[('no-rate-version', 'No approved rate version'), ('missing-usage', 'Missing usage'), ('usage-too-coarse', 'Usage too coarse'), ('missing-price', 'Missing published price'), ('not-eligible', 'No longer eligible'), ('rejected', 'Rejected by a clerk'), ('error', 'Unexpected error')], max_length=20)),
                    ('detail', models.TextField()),
                    ('cure', models.TextField()),
                    ('figures', models.CharField(blank=True, help_text="For a rejection, the draft's digest.", max_length=32)),
                    ('held_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('held_by', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='billing.hold')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='OneTimeCharge',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('name', models.SlugField(db_index=False, help_text='The published value that gives its amount.', max_length=40)),
                    ('label', models.CharField(max_length=300, verbose_name='charge')),
                    ('clause', models.CharField(max_length=300)),
                    ('day', models.DateField(verbose_name='date')),
                    ('with_rate_change', models.BooleanField(default=False, help_text='It is dropped if that change is taken back first.')),
                    ('status', models.CharField(choices=[('waiting', 'Waiting'), ('posted', 'Posted'), ('not_due', 'Not due')], default='waiting', max_length=7)),
                    ('decided_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='one_time_charges', to='accounts.serviceagreement')),
                    ('transaction', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='one_time_charge', to='accounts.ledgertransaction')),
                ],
                options={
                    'verbose_name': 'one-time charge',
                },
            ), migrations.CreateModel(
                name='OneTimeChargeEvent',
                fields=[
                    ('pgh_id', models.AutoField(primary_key=True, serialize=False)),
                    ('pgh_created_at', models.DateTimeField(auto_now_add=True)),
                    ('pgh_label', models.TextField(help_text='The event label.')),
                    ('id', models.BigIntegerField()),
                    ('name', models.SlugField(db_index=False, help_text='The published value that gives its amount.', max_length=40)),
                    ('label', models.CharField(max_length=300, verbose_name='charge')),
                    ('clause', models.CharField(max_length=300)),
                    ('day', models.DateField(verbose_name='date')),
                    ('with_rate_change', models.BooleanField(default=False, help_text='It is dropped if that change is taken back first.')),
                    ('status', models.CharField(choices=[('waiting', 'Waiting'), ('posted', 'Posted'), ('not_due', 'Not due')], default='waiting', max_length=7)),
                    ('decided_by', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to=settings.AUTH_USER_MODEL)),
                    ('pgh_context', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='pghistory.context')),
                    ('pgh_obj', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='events', to='billing.onetimecharge')),
                    ('service', models.ForeignKey(db_constraint=False, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.serviceagreement')),
                    ('transaction', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', related_query_name='+', to='accounts.ledgertransaction')),
                ],
                options={
                    'abstract': False,
                },
            ), migrations.CreateModel(
                name='PrintFile',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('statement_count', models.PositiveIntegerField(verbose_name='statements')),
                    ('page_count', models.PositiveIntegerField(blank=True, null=True, verbose_name='pages')),
                    ('content', models.BinaryField(null=True)),
                    ('error', models.TextField(blank=True)),
                    ('requested_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('finished_at', models.DateTimeField(blank=True, null=True)),
                    ('requested_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
                options={
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='Recheck',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('first_day', models.DateField()),
                    ('reason', models.CharField(max_length=100)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='accounts.serviceagreement')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='RecordUpload',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('names', django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=255), size=None)),
                    ('contents', django.contrib.postgres.fields.ArrayField(base_field=models.BinaryField(), default=list, editable=False, size=None)),
                    ('status', models.CharField(choices=[('checking', 'Checking'), ('ready', 'Ready to load'), ('refused', 'Has problems'), ('loading', 'Loading'), ('loaded', 'Loaded')], default='checking', max_length=8)),
                    ('report', models.JSONField(default=dict, editable=False)),
                    ('uploaded_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('loaded_at', models.DateTimeField(blank=True, null=True)),
                    ('loaded_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('uploaded_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('utility', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
            ), migrations.CreateModel(
                name='Review',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('kind', models.CharField(choices=[('reclassify', 'Demand class'), ('leave_program', 'Demand too low for a program'), ('join_program', 'Demand earns a program'), ('certificate', 'Certificate lapsing'), ('vehicle_proof', 'Vehicle proof'), ('vehicle_sold', 'Vehicle sold'), ('temporary', 'Temporary power'), ('charge', 'One-time charge')], max_length=15)),
                    ('key', models.CharField(help_text="Tells it from the service's other reviews of its kind.", max_length=100)),
                    ('status', models.CharField(choices=[('open', 'Open'), ('accepted', 'Accepted'), ('dismissed', 'Dismissed')], default='open', max_length=9)),
                    ('raised_on', models.DateField(verbose_name='raised')),
                    ('summary', models.TextField()),
                    ('clause', models.CharField(blank=True, max_length=300)),
                    ('evidence', models.JSONField(blank=True, default=list, help_text="For demand: each period's first_day, last_day, peak_w and meets.")),
                    ('first_day', models.DateField(help_text='The first day of the change that it proposes.', verbose_name='from')),
                    ('rate', models.CharField(blank=True, help_text='The rate that it proposes.', max_length=30)),
                    ('program', models.CharField(blank=True, max_length=40)),
                    ('subject', models.CharField(blank=True, help_text="The vehicle's id, or the fee's name.", max_length=40)),
                    ('decided_on', models.DateField(blank=True, null=True)),
                    ('note', models.TextField(blank=True, help_text='What was done, or why it was dismissed.')),
                    ('decided_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='reviews', to='accounts.serviceagreement')),
                    ('utility', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='reviews', to='tariffs.utility')),
                ],
            ), migrations.CreateModel(
                name='RunBatch',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('service_ids', django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None)),
                    ('size', models.PositiveIntegerField()),
                    ('attempts', models.PositiveSmallIntegerField(default=0)),
                    ('done_at', models.DateTimeField(blank=True, null=True)),
                    ('drafted', models.PositiveIntegerField(default=0)),
                    ('held', models.PositiveIntegerField(default=0)),
                    ('stale', models.PositiveIntegerField(default=0)),
                    ('issued', models.PositiveIntegerField(default=0)),
                    ('corrected', models.PositiveIntegerField(default=0)),
                    ('run', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='batches', to='billing.billrun')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='Statement',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('kind', models.CharField(choices=[('regular', 'Regular'), ('true_up', 'True-up'), ('corrected', 'Corrected')], max_length=10)),
                    ('dated', models.DateField(db_index=True, verbose_name='date')),
                    ('due_on', models.DateField(verbose_name='due')),
                    ('previous_balance', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('amount_due', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('content', models.JSONField()),
                    ('made_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='statements', to='accounts.account')),
                    ('utility', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
                options={
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='Delivery',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('channel', models.CharField(choices=[('paper', 'Paper'), ('email', 'Email')], max_length=5, verbose_name='by')),
                    ('status', models.CharField(choices=[('waiting', 'Waiting'), ('sent', 'Sent'), ('failed', 'Failed')], default='waiting', max_length=8)),
                    ('email', models.EmailField(blank=True, max_length=254)),
                    ('note', models.CharField(blank=True, max_length=200)),
                    ('attempts', models.JSONField(default=list, help_text='Each try at sending it: when, and the error if it failed.')),
                    ('next_attempt_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('first_page', models.PositiveIntegerField(blank=True, null=True)),
                    ('page_count', models.PositiveIntegerField(blank=True, null=True)),
                    ('requested_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('sent_at', models.DateTimeField(blank=True, null=True)),
                    ('requested_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('print_file', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='deliveries', to='billing.printfile')),
                    ('statement', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='deliveries', to='billing.statement')),
                ],
                options={
                    'verbose_name_plural': 'deliveries',
                    'default_permissions': ('view', 'add'),
                },
            ), migrations.CreateModel(
                name='StatementItem',
                fields=[
                    ('transaction', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='stated', serialize=False, to='accounts.ledgertransaction')),
                    ('statement', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='items', to='billing.statement')),
                ],
                options={
                    'default_permissions': (),
                },
            ), migrations.CreateModel(
                name='TrueUp',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('status', models.CharField(choices=[('draft', 'Draft'), ('issued', 'Issued'), ('cancelled', 'Cancelled')], default='draft', max_length=9)),
                    ('first_day', models.DateField()),
                    ('last_day', models.DateField()),
                    ('billing_month', models.DateField()),
                    ('total', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('netting', models.CharField(blank=True, help_text='The kind of net metering, if any.', max_length=20)),
                    ('figures', models.CharField(help_text='A digest of the figures, to tell when they have changed.', max_length=32)),
                    ('bank_change_wh', models.BigIntegerField()),
                    ('net_change_wh', models.BigIntegerField()),
                    ('accrued_change', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('paid_change', models.DecimalField(decimal_places=2, max_digits=14)),
                    ('drafted_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now())),
                    ('number', models.PositiveBigIntegerField(blank=True, null=True)),
                    ('issued_on', models.DateField(blank=True, null=True)),
                    ('issued_at', models.DateTimeField(blank=True, null=True)),
                    ('kind', models.CharField(choices=[('standard', 'Standard'), ('anniversary', 'Anniversary'), ('final', 'Final')], max_length=12)),
                    ('net_wh', models.BigIntegerField(help_text='Delivered less received over the year.')),
                    ('surplus_wh', models.BigIntegerField()),
                    ('carried_wh', models.BigIntegerField()),
                    ('lines', models.JSONField(help_text='Each has kind, label, quantity, unit, price, amount, clause and note.')),
                    ('monthly_prices', models.JSONField(default=dict, help_text='The prices that were averaged, by YYYY-MM.')),
                    ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='accounts.account')),
                    ('correction', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='billing.correction')),
                    ('issued_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                    ('service', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)ss', to='accounts.serviceagreement')),
                    ('transaction', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='%(class)s', to='accounts.ledgertransaction')),
                    ('utility', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.utility')),
                ],
                options={
                    'verbose_name': 'true-up',
                },
            ), migrations.AddField(
                model_name='correction',
                name='stale_true_ups',
                field=models.ManyToManyField(related_name='stale_in', to='billing.trueup'),
            ), migrations.CreateModel(
                name='Cancellation',
                fields=[
                    ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                    ('bill', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='cancellation', to='billing.bill')),
                    ('transaction', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='cancellation', to='accounts.ledgertransaction')),
                    ('correction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cancellations', to='billing.correction')),
                    ('true_up', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='cancellation', to='billing.trueup')),
                ],
            ), pgtrigger.migrations.AddTrigger(
                model_name='billline',
                trigger=pgtrigger.compiler.Trigger(name='no_new_lines', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF EXISTS (\n                SELECT FROM (SELECT DISTINCT bill_id FROM (SELECT bill_id FROM new_rows) ids) touched\n                WHERE (SELECT status FROM billing_bill WHERE id = touched.bill_id) <> 'draft'\n            ) THEN RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='facd0e23cd23627416b1b632304ec58720e89fff', level='STATEMENT', operation='INSERT', pgid='pgtrigger_no_new_lines_0dbac', referencing='REFERENCING NEW TABLE AS new_rows ', table='billing_billline', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='billline',
                trigger=pgtrigger.compiler.Trigger(name='no_changed_lines', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF EXISTS (\n                SELECT FROM (SELECT DISTINCT bill_id FROM (SELECT bill_id FROM old_rows UNION SELECT bill_id FROM new_rows) ids) touched\n                WHERE (SELECT status FROM billing_bill WHERE id = touched.bill_id) <> 'draft'\n            ) THEN RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='861c9a17426f8cfaccbe7c2a984a47a76bcda569', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_no_changed_lines_9bdf3', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='billing_billline', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='billline',
                trigger=pgtrigger.compiler.Trigger(name='no_lost_lines', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF EXISTS (\n                SELECT FROM (SELECT DISTINCT bill_id FROM (SELECT bill_id FROM old_rows) ids) touched\n                WHERE (SELECT status FROM billing_bill WHERE id = touched.bill_id) <> 'draft'\n            ) THEN RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='ec57438022d08f84bee3707c41d443b400a8792c', level='STATEMENT', operation='DELETE', pgid='pgtrigger_no_lost_lines_43493', referencing='REFERENCING OLD TABLE AS old_rows ', table='billing_billline', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='billline',
                trigger=pgtrigger.compiler.Trigger(name='never_emptied', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF current_setting('meterbook.scratch', true) IS DISTINCT FROM 'on' THEN RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='b19aa790a56f8fa3a655d50a4e0e69ae4c733759', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_never_emptied_72d39', table='billing_billline', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='billrun',
                constraint=models.UniqueConstraint(condition=models.Q(('scheduled', True)), fields=('utility', 'today'), name='one_scheduled_run_a_day'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(fields=['service', 'last_day'], name='bill_by_service'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(fields=['utility', 'status', 'last_day', 'id'], name='bill_by_status'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(condition=models.Q(('correction__isnull', False)), fields=['correction'], name='bill_by_correction'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(condition=models.Q(('status', 'draft')), fields=['id'], name='draft_bills'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(condition=models.Q(('status', 'draft'), models.Q(('flags', []), _negated=True)), fields=['id'], name='flagged_drafts'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(condition=models.Q(('flags', []), _negated=True), fields=['id'], name='flagged_bills'),
            ), migrations.AddIndex(
                model_name='bill',
                index=models.Index(condition=models.Q(('status', 'cancelled')), fields=['id'], name='cancelled_bills'),
            ), migrations.AddConstraint(
                model_name='bill',
                constraint=models.UniqueConstraint(condition=models.Q(('number__isnull', False)), fields=('number', 'utility'), name='bill_number_once'),
            ), migrations.AddConstraint(
                model_name='bill',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('issued_on__isnull', False), ('number__isnull', False), ('transaction__isnull', False), models.Q(('status', 'draft'), _negated=True)), models.Q(('number', None), ('status', 'draft')), _connector='OR'), name='bill_posted_once_issued'),
            ), migrations.AddConstraint(
                model_name='bill',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='bill_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='bill',
                constraint=django.contrib.postgres.constraints.ExclusionConstraint(condition=models.Q(('status', 'issued')), expressions=[(models.Func(models.F('service'), models.F('service'), models.Value('[]'), function='int8range', output_field=django.contrib.postgres.fields.ranges.BigIntegerRangeField()), '&&'), (models.Func(models.Func(models.F('first_day'), models.F('last_day'), function='LEAST', output_field=models.DateField()), models.F('last_day'), models.Value('[]'), function='daterange', output_field=django.contrib.postgres.fields.ranges.DateRangeField()), '&&')], name='one_bill_in_force', violation_error_message='This service already has an issued bill for some of those days.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='bill',
                trigger=pgtrigger.compiler.Trigger(name='final_once_issued', sql=pgtrigger.compiler.UpsertTriggerSql(condition="WHEN (OLD.status <> 'draft')", func="\n            IF TG_OP = 'UPDATE' AND OLD.status = 'issued' AND NEW.status = 'cancelled'\n                AND to_jsonb(NEW) - 'status' = to_jsonb(OLD) - 'status'\n                AND EXISTS (SELECT FROM billing_cancellation WHERE bill_id = OLD.id) THEN RETURN NEW;\n            END IF;\n            RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n        ", hash='152d1e6255421e84701860bb0804b2c31067fa2f', operation='UPDATE OR DELETE', pgid='pgtrigger_final_once_issued_62e09', table='billing_bill', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='estimateapproval',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='estimate_approval_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='estimateapproval',
                trigger=pgtrigger.compiler.Trigger(name='log_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'An estimate was approved'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (r.last_day)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='71d3ac2a99d9336fc4e4afe8ee26af53c16e582c', level='STATEMENT', operation='INSERT', pgid='pgtrigger_log_insert_c6b8a', referencing='REFERENCING NEW TABLE AS new_rows ', table='billing_estimateapproval', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='estimateapproval',
                trigger=pgtrigger.compiler.Trigger(name='log_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'An estimate was approved'\n                FROM ((SELECT r.service_id AS id, (first_day)::date AS first_day, (r.last_day)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (r.last_day)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) UNION ALL (SELECT r.service_id AS id, (first_day)::date AS first_day, (r.last_day)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true EXCEPT SELECT r.service_id AS id, (first_day)::date AS first_day, (r.last_day)::date AS last_day, ROW(r.*)::text FROM new_rows r WHERE true)) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='5180775cffd7ec8ec098936d73cd90c5d3dd8eda', level='STATEMENT', operation='UPDATE', pgid='pgtrigger_log_update_1949b', referencing='REFERENCING OLD TABLE AS old_rows  NEW TABLE AS new_rows ', table='billing_estimateapproval', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='estimateapproval',
                trigger=pgtrigger.compiler.Trigger(name='log_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n                INSERT INTO tariffs_factchange (subject, subject_id, first_day, last_day, reason)\n                SELECT 'service', id, min(first_day), max(coalesce(last_day, '9000-01-01')), 'An estimate was approved'\n                FROM (SELECT r.service_id AS id, (first_day)::date AS first_day, (r.last_day)::date AS last_day, ROW(r.*)::text FROM old_rows r WHERE true) changed WHERE first_day IS NOT NULL GROUP BY id;\n                RETURN NULL;\n            ", hash='cbb7628b5de63f51abd3a7a22169c86fd128c24c', level='STATEMENT', operation='DELETE', pgid='pgtrigger_log_delete_54fca', referencing='REFERENCING OLD TABLE AS old_rows ', table='billing_estimateapproval', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='hold',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (NEW."reason" = \'rejected\')', func='INSERT INTO "billing_holdevent" ("cure", "detail", "figures", "first_day", "held_at", "held_by_id", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "reason", "service_id", "through") VALUES (NEW."cure", NEW."detail", NEW."figures", NEW."first_day", NEW."held_at", NEW."held_by_id", NEW."id", NEW."last_day", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."reason", NEW."service_id", NEW."through"); RETURN NULL;', hash='d6a89615cc9354917f13334802a2e9347cc26b56', operation='INSERT', pgid='pgtrigger_insert_insert_1b6ad', table='billing_hold', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='hold',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."reason" = \'rejected\')', func='INSERT INTO "billing_holdevent" ("cure", "detail", "figures", "first_day", "held_at", "held_by_id", "id", "last_day", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "reason", "service_id", "through") VALUES (OLD."cure", OLD."detail", OLD."figures", OLD."first_day", OLD."held_at", OLD."held_by_id", OLD."id", OLD."last_day", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."reason", OLD."service_id", OLD."through"); RETURN NULL;', hash='05fda2eac917886b7653c3d5c453de67ee99fb0e', operation='DELETE', pgid='pgtrigger_delete_delete_895d7', table='billing_hold', when='AFTER')),
            ), migrations.AddConstraint(
                model_name='onetimecharge',
                constraint=models.UniqueConstraint(fields=('service', 'name'), name='charged_once', violation_error_message='This service has had this one-time charge already.'),
            ), migrations.AddConstraint(
                model_name='onetimecharge',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('status', 'posted'), ('transaction__isnull', False)), models.Q(models.Q(('status', 'posted'), _negated=True), ('transaction', None)), _connector='OR'), name='charge_posted_with_its_transaction'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='onetimecharge',
                trigger=pgtrigger.compiler.Trigger(name='insert_insert', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "billing_onetimechargeevent" ("clause", "day", "decided_by_id", "id", "label", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "status", "transaction_id", "with_rate_change") VALUES (NEW."clause", NEW."day", NEW."decided_by_id", NEW."id", NEW."label", NEW."name", _pgh_attach_context(), NOW(), \'insert\', NEW."id", NEW."service_id", NEW."status", NEW."transaction_id", NEW."with_rate_change"); RETURN NULL;', hash='70e4088eefd0ec043313cd04b66b8489c56ba59b', operation='INSERT', pgid='pgtrigger_insert_insert_09b6f', table='billing_onetimecharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='onetimecharge',
                trigger=pgtrigger.compiler.Trigger(name='update_update', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD.* IS DISTINCT FROM NEW.*)', func='INSERT INTO "billing_onetimechargeevent" ("clause", "day", "decided_by_id", "id", "label", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "status", "transaction_id", "with_rate_change") VALUES (NEW."clause", NEW."day", NEW."decided_by_id", NEW."id", NEW."label", NEW."name", _pgh_attach_context(), NOW(), \'update\', NEW."id", NEW."service_id", NEW."status", NEW."transaction_id", NEW."with_rate_change"); RETURN NULL;', hash='3e7d5aa251195ba2c168af03a6923db2a71e8cb8', operation='UPDATE', pgid='pgtrigger_update_update_3e870', table='billing_onetimecharge', when='AFTER')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='onetimecharge',
                trigger=pgtrigger.compiler.Trigger(name='delete_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func='INSERT INTO "billing_onetimechargeevent" ("clause", "day", "decided_by_id", "id", "label", "name", "pgh_context_id", "pgh_created_at", "pgh_label", "pgh_obj_id", "service_id", "status", "transaction_id", "with_rate_change") VALUES (OLD."clause", OLD."day", OLD."decided_by_id", OLD."id", OLD."label", OLD."name", _pgh_attach_context(), NOW(), \'delete\', OLD."id", OLD."service_id", OLD."status", OLD."transaction_id", OLD."with_rate_change"); RETURN NULL;', hash='14168711a1f4f5495e1a0e260486e6de9ad37838', operation='DELETE', pgid='pgtrigger_delete_delete_adb8e', table='billing_onetimecharge', when='AFTER')),
            ), migrations.AddIndex(
                model_name='review',
                index=models.Index(fields=['utility', 'status'], name='review_by_status'),
            ), migrations.AddConstraint(
                model_name='review',
                constraint=models.UniqueConstraint(condition=models.Q(('status', 'open')), fields=('service', 'kind', 'key'), name='review_once'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='statement',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A statement cannot be changed or deleted. The next one shows any correction.' USING ERRCODE = 'integrity_constraint_violation';", hash='4ee7779291f852f7afda040b8544db31d0254204', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_c6d6f', table='billing_statement', when='BEFORE')),
            ), migrations.AddIndex(
                model_name='delivery',
                index=models.Index(condition=models.Q(('status', 'sent'), _negated=True), fields=['status', 'channel'], name='delivery_unsent'),
            ), migrations.AddConstraint(
                model_name='delivery',
                constraint=models.UniqueConstraint(condition=models.Q(('status', 'waiting')), fields=('statement', 'channel'), name='one_copy_waiting', violation_error_message='A copy of this statement is already waiting to go that way.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='statementitem',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A statement cannot be changed or deleted. The next one shows any correction.' USING ERRCODE = 'integrity_constraint_violation';", hash='649db93401d7c981ee2ed1ce57d9e52f6a49715b', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_87de8', table='billing_statementitem', when='BEFORE')),
            ), migrations.AddIndex(
                model_name='trueup',
                index=models.Index(fields=['service', 'last_day'], name='true_up_by_service'),
            ), migrations.AddConstraint(
                model_name='trueup',
                constraint=models.UniqueConstraint(condition=models.Q(('number__isnull', False)), fields=('number', 'utility'), name='true_up_number_once'),
            ), migrations.AddConstraint(
                model_name='trueup',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('issued_on__isnull', False), ('number__isnull', False), ('transaction__isnull', False), models.Q(('status', 'draft'), _negated=True)), models.Q(('number', None), ('status', 'draft')), _connector='OR'), name='true_up_posted_once_issued'),
            ), migrations.AddConstraint(
                model_name='trueup',
                constraint=models.CheckConstraint(condition=models.Q(('last_day__isnull', True), ('last_day__gte', models.F('first_day')), _connector='OR'), name='true_up_days_in_order', violation_error_message='The last day cannot come before the first day.'),
            ), migrations.AddConstraint(
                model_name='trueup',
                constraint=models.UniqueConstraint(condition=models.Q(('status', 'issued')), fields=('service', 'last_day'), name='one_true_up_in_force', violation_error_message='This service already has an issued true-up for that day.'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='trueup',
                trigger=pgtrigger.compiler.Trigger(name='final_once_issued', sql=pgtrigger.compiler.UpsertTriggerSql(condition="WHEN (OLD.status <> 'draft')", func="\n            IF TG_OP = 'UPDATE' AND OLD.status = 'issued' AND NEW.status = 'cancelled'\n                AND to_jsonb(NEW) - 'status' = to_jsonb(OLD) - 'status'\n                AND EXISTS (SELECT FROM billing_cancellation WHERE true_up_id = OLD.id) THEN RETURN NEW;\n            END IF;\n            RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n        ", hash='a8f74487e2701c95e073d70aff2e90fce2bc98d4', operation='UPDATE OR DELETE', pgid='pgtrigger_final_once_issued_b0b1a', table='billing_trueup', when='BEFORE')),
            ), pgtrigger.migrations.AddTrigger(
                model_name='trueup',
                trigger=pgtrigger.compiler.Trigger(name='never_emptied', sql=pgtrigger.compiler.UpsertTriggerSql(func="\n            IF current_setting('meterbook.scratch', true) IS DISTINCT FROM 'on' THEN RAISE EXCEPTION 'An issued bill or true-up cannot be changed or deleted. Correct its facts and rebill it.' USING ERRCODE = 'integrity_constraint_violation';\n            END IF;\n            RETURN NULL;\n        ", hash='9697a1ec6e16d1dd2bccb737a494c2fd2573d2ff', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_never_emptied_45897', table='billing_trueup', when='BEFORE')),
            ), migrations.AddConstraint(
                model_name='cancellation',
                constraint=models.CheckConstraint(condition=models.Q(models.Q(('bill', None), ('true_up__isnull', False)), models.Q(('bill__isnull', False), ('true_up', None)), _connector='OR'), name='cancels_one_document'),
            ), pgtrigger.migrations.AddTrigger(
                model_name='cancellation',
                trigger=pgtrigger.compiler.Trigger(name='append_only', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'A cancellation cannot be changed or deleted.' USING ERRCODE = 'integrity_constraint_violation';", hash='4f82a43131b2d7b5daf0f9ed3a580ac23292d03f', operation='UPDATE OR DELETE', pgid='pgtrigger_append_only_4d895', table='billing_cancellation', when='BEFORE')),
            )],
        ),
    ]

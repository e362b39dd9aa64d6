"""What follows issuing: statements, the bank's file, and the daily run under a made-up credit policy."""

import time
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db.models import QuerySet

from accounts.credit.selectors import protected
from accounts.ledger.payments import post_payments
from accounts.ledger.selectors import with_balance
from accounts.models import Account, Payment, PolicyFee
from bench.timing import Took, command, settle, timed
from billing.models import Delivery, PrintFile, Statement
from billing.statements import loading, preparing, printing
from billing.tasks import statements as tasks
from receivables.models import Notice
from tariffs.models import Utility

_GRACE_DAYS = 4
_PRINTED = 500


def make_statements() -> Took:
    """On the workers, as the sweep hands them out."""
    waiting = loading.unstated().filter(kind__in=loading.DOCUMENT_KINDS)

    def make() -> None:
        batches = [ids for utility in Utility.objects.all() for ids in preparing.batches_due(utility)]
        for ids in batches:
            tasks.prepare_statements.delay(ids)
        for ids in batches:
            while not Statement.objects.filter(account=ids[0]).exists():
                time.sleep(0.1)

    settle()
    took = timed(make)
    if waiting.exists():
        raise SystemExit("Not every bill got its statement, so the figures would flatter.")
    return took


def print_statements() -> Took:
    """Two workers each set a print file of a sample, and the time is scaled to every statement."""
    utility, files = Utility.objects.earliest("pk"), []
    waiting = printing.paper_waiting().filter(statement__utility=utility).order_by("pk")
    count = min(_PRINTED, waiting.count() // 2)
    for _ in range(2):
        files.append(PrintFile.objects.create(utility=utility, statement_count=count))
        Delivery.objects.filter(pk__in=waiting[:count].values("pk")).update(print_file=files[-1])

    def build() -> None:
        for file in files:
            tasks.build_print_file.delay(file.pk)
        while printing.unfinished_files().exists():
            time.sleep(0.05)

    took = timed(build)
    if failed := PrintFile.objects.exclude(error="").first():
        raise SystemExit(failed.error)
    return took.times(Statement.objects.count() / (2 * count))


def pay_nine_in_ten() -> tuple[int, Took]:
    """`import_payments` of a file for each utility. Returns the rows, and the time for them all."""
    parts = []
    for utility in Utility.objects.all():
        owing = _owing().filter(utility=utility).values_list("number", "balance")
        paid = {number: due for at, (number, due) in enumerate(owing) if at % 10}
        rows = [f"{number},{settings.METERBOOK_TODAY},{due},{number}\n" for number, due in paid.items()]
        path = settings.METERBOOK_HOME / f"{utility.code}-payments.csv"
        path.write_text("account,date,amount,reference\n" + "".join(rows))
        settle()
        parts.append(command("import_payments", path, "--utility", utility.code, "--control-total", sum(paid.values())))
    seconds, database, cpu, megabytes = zip(*parts, strict=True)
    return Payment.objects.count(), Took(sum(seconds), sum(database), sum(cpu), max(megabytes))


def pay_in_full(today: date) -> None:
    paid = [Payment(account=each, amount=each.balance, received_on=today, method="check") for each in _owing()]
    post_payments([(f"{today}:{each.account_id}", each) for each in paid], by=None, today=today)


def adopt_a_policy() -> date:
    """Returns the day on which the unpaid are late."""
    for utility in Utility.objects.all():
        utility.credit_policies.create(
            first_day=settings.METERBOOK_TODAY, grace_days=_GRACE_DAYS, late_minimum=Decimal(5), notice_above=0
        )
    return Statement.objects.latest("due_on").due_on + timedelta(_GRACE_DAYS + 1)


def collect(today: date) -> Took:
    settings.METERBOOK_TODAY = today
    settle()
    late, took = set(_owing().values_list("pk", flat=True)), command("collect")
    noticed = late - set(protected(late, today))  # life support keeps a notice away
    if not (0 < len(noticed) == Notice.objects.count() and len(late) <= PolicyFee.objects.count()):
        raise SystemExit("Not every late account got its fee and its notice, so the figures would flatter.")
    return took


def _owing() -> QuerySet[Any]:
    return with_balance(Account.objects.order_by("pk")).filter(balance__gt=0)

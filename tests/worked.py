"""Running bills in a test, and reading them back as a rate analyst would."""

from decimal import ROUND_HALF_UP, Decimal

from django.db.models import Sum

from billing.runs import rebill_now, run_now
from tests.factories import day

TODAY = day("2028-06-15")
ONE_KW = 250
"""Wh in each quarter-hour."""


def run(service, through, *, approve=True, today=TODAY):
    """Bill a service's whole utility, and return the service's bills in force."""
    run_now(utility=service.utility, through=day(through), approve=approve, today=day(today))
    return bills(service)


def rebill(service, *, approve=True, today=TODAY):
    rebill_now(utility=service.utility, approve=approve, today=day(today))
    return bills(service)


def _in_force(documents):
    return list(documents.exclude(status="cancelled").exclude(status="draft", correction__isnull=False))


def bills(service):
    return _in_force(service.bills.order_by("last_day"))


def true_ups(service):
    return _in_force(service.trueups.order_by("last_day"))


def balance(service):
    return service.account.transactions.aggregate(owed=Sum("amount", default=0))["owed"]


def days(document):
    return str(document.first_day), str(document.last_day)


def held(service):
    service.refresh_from_db()
    return (str(service.hold.first_day), service.hold.reason) if hasattr(service, "hold") else None


def assert_lines(bill, *working):
    """Each line is written "quantity x price", and a quantity may be a product and quotient: "672*9/28 x 0.1976"."""
    expected = []
    for text in working:
        quantity, price = text.split(" x ")
        product, _, divisor = quantity.partition("/")
        top = Decimal(1)
        for factor in product.split("*"):
            top *= Decimal(factor)
        bottom = Decimal(divisor or 1)
        expected.append(
            (_round(top / bottom, "0.000001"), Decimal(price), _round(top * Decimal(price) / bottom, "0.01"))
        )
    assert sorted(bill.lines.values_list("quantity", "price", "amount")) == sorted(expected)
    assert bill.total == sum(amount for *_, amount in expected)


def _round(value, places):
    return value.quantize(Decimal(places), ROUND_HALF_UP)

"""Where a service's billing stands."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Max, Q

from accounts.fact_loading import load_facts
from accounts.facts import ServiceFacts
from accounts.models import ServiceAgreement
from billing.engine.parts import group_in, standing_on
from billing.engine.periods import following
from billing.loading import load_years
from billing.models import Bill, Status, TrueUp
from meterbook.periods import DAY, FOREVER, Period, month_of, scheduled_period
from metering.models import Meter
from netmetering.arithmetic.dates import true_up_due
from tariffs.book_loading import load_book
from tariffs.rating.book import Book
from tariffs.rating.holds import NoRateVersion
from tariffs.rating.lines import in_dollars
from tariffs.rating.terms import KwhBank, MoneyBalance

YEARLY = ("kwh_bank", "money_balance")
"""The values of `Bill.netting` that have a year and a true-up."""


class NetPosition(NamedTuple):
    bank_wh: int
    net_wh: int
    """Delivered less received since the last true-up."""
    accrued: Decimal
    paid: Decimal
    balance: Decimal
    """Accrued energy charges not yet asked for; negative is credit."""


class NetMonth(NamedTuple):
    bill: Bill
    delivered_wh: int
    received_wh: int
    net_wh: int
    bank_wh: int
    accrued: Decimal
    paid: Decimal
    balance: Decimal
    price: Decimal | None
    """The published price that a true-up averaged for this month."""


class NetYear(NamedTuple):
    opening: NetPosition
    """What the year's first bill here started from: a carried bank, or the old system's figures."""
    months: list[NetMonth]


def net_position(service: ServiceAgreement, *, before: date = FOREVER) -> NetPosition:
    """From the opening balances, and what has been issued for days before a date."""
    _, position = load_years({service.pk: before})[service.pk]
    money = position.accrued_cents, position.paid_cents, position.balance_cents
    return NetPosition(position.bank_wh, position.net_wh, *map(in_dollars, money))


def net_year(of: ServiceAgreement | TrueUp) -> NetYear:
    """Bill by bill, the year that a true-up settles, or a service's year so far."""
    if isinstance(of, TrueUp):
        service, prices = of.service, of.monthly_prices
        found = Q(last_day__gte=of.first_day, first_day__lte=of.last_day) & _alongside(of)
    else:
        service, prices = of, {}
        settled = of.trueups.filter(status=Status.ISSUED).aggregate(day=Max("last_day"))["day"]
        found = Q(status=Status.ISSUED, first_day__gt=settled or date.min)
    bills = list(service.bills.filter(found).filter(Q(netting__in=YEARLY) | ~Q(net_change_wh=0)).order_by("last_day"))
    months = [
        NetMonth(
            *(bill, bill.delivered_wh, bill.received_wh, bill.net_change_wh, bill.bank_wh),
            *(bill.accrued_change, bill.paid_change, bill.nem_balance),
            Decimal(price) if (price := prices.get(f"{bill.billing_month:%Y-%m}")) else None,
        )
        for bill in bills
    ]
    return NetYear(net_position(service, before=bills[0].first_day if bills else FOREVER), months)


def _alongside(true_up: TrueUp) -> Q:
    """The bills that a true-up was worked from."""
    if true_up.status == Status.DRAFT and true_up.correction_id:
        kept = Q(status=Status.ISSUED) & ~Q(pk__in=Bill.objects.filter(stale_in=true_up.correction_id).values("pk"))
        return kept | Q(correction_id=true_up.correction_id)
    if true_up.status == Status.DRAFT:
        return Q(status=Status.ISSUED) | Q(status=Status.DRAFT, correction=None)
    # A correction cancels bills before it issues their replacements and its true-ups.
    later = Q(status=Status.ISSUED) | Q(cancellation__transaction_id__gt=true_up.transaction_id)
    return later & Q(transaction_id__lt=true_up.transaction_id)


def next_period_of(service: ServiceAgreement) -> Period:
    """The scheduled days of the bill after the last one issued. For a closed service they lie after its last day."""
    billed = service.bills.filter(status=Status.ISSUED).aggregate(day=Max("last_day"))["day"] or service.billed_through
    start = billed + DAY if billed else service.first_day
    scheduled = scheduled_period(service.cycle_day, start)
    near = billed and scheduled.end - start <= timedelta(days=service.utility.read_window_days)
    if near and service.installations.filter(meter__kind=Meter.Kind.REGISTER).exists():
        scheduled = following(scheduled)
    return Period(start, scheduled.end).overlap(service.period) or Period(start, scheduled.end)


def next_bill_day(service: ServiceAgreement) -> date | None:
    """The day on which the next bill can be drafted, or None once the closing bill is issued."""
    period = next_period_of(service)
    return period.end if service.period.overlap(period) else None


def next_true_up(service: ServiceAgreement, *, book: Book | None = None) -> date | None:
    """The last day of the net-metering year now running or about to begin, as the facts stand."""
    facts = load_facts([service.pk])[service.pk]
    if not facts.agreements:
        return None
    if waiting := service.trueups.filter(status=Status.DRAFT, correction=None).order_by("last_day").first():
        return waiting.last_day
    return year_end(facts, book or load_book(service.utility), next_period_of(service))


def year_end(facts: ServiceFacts, book: Book, upcoming: Period) -> date | None:
    """The last day of the net-metering year that holds a period, or that begins after it."""
    scheduled, day, running = scheduled_period(facts.cycle_day, upcoming.last_day), upcoming.start, ""
    while day < facts.period.end and (day - upcoming.start).days < 800:
        try:
            standing = standing_on(facts, book, day, in_group=group_in(facts, scheduled) is not None)
        except NoRateVersion:
            return None
        if running and standing.kind != running:
            return day - DAY
        netting, agreement = standing.netting, standing.agreement
        running = standing.kind if standing.kind in YEARLY else ""
        if day == scheduled.last_day:
            yearly = isinstance(netting, KwhBank | MoneyBalance)
            if yearly and true_up_due(netting, agreement, scheduled, month_of(day)):  # type: ignore[arg-type]
                return day
            scheduled = following(scheduled)
        day += DAY
    return day - DAY if running and day >= facts.period.end else None

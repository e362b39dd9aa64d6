"""The published values that coming bills will need, and that have not been entered."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from accounts.models import AggregationMembership, Enrollment, Interconnection, RateAssignment
from meterbook.periods import add_months, month_of, months_through, scheduled_period
from tariffs.book_loading import load_book
from tariffs.models import Utility
from tariffs.rating import system_peaks
from tariffs.rating.book import Book, Rate
from tariffs.rating.holds import MissingPrice
from tariffs.rating.parts import Published
from tariffs.rating.terms import CoincidentCharge, KwhBank, KwhDiscount, MoneyBalance, MonthlyNetting, Terms


class NeededPrice(NamedTuple):
    name: str
    month: date


class _Users(NamedTuple):
    """The services that make use of some part of a rate."""

    facts: type[Interconnection | Enrollment | AggregationMembership]
    which: Q


def prices_needed(utility: Utility, through: date) -> list[NeededPrice]:
    """For bills that end in the month of `through`, and for the true-ups of the years now running.

    It goes by the rates and programs in use, not by usage, so a price listed here may turn out to hold nothing.
    The rates say what is missing, and only then are the services asked whether one of them needs it.
    """
    book = load_book(utility)
    codes: dict[tuple[_Users, frozenset[NeededPrice]], list[str]] = defaultdict(list)
    for code, rate in book.rates.items():
        for users, missing in _missing_for(rate, book, through):
            codes[users, frozenset(missing)].append(code)
    needed = set(_not_entered(book, _system_peaks(utility, book, through)))
    recent = Q(last_day=None) | Q(last_day__gte=add_months(month_of(through), -1))
    for (users, prices), own in codes.items():
        on_them = Q(service__rates__schedule__in=utility.schedules.filter(code__in=own))
        if prices - needed and users.facts.objects.filter(recent, users.which, on_them).exists():
            needed |= prices
    return sorted(needed, key=lambda each: (each.month, each.name))


def _missing_for(rate: Rate, book: Book, through: date) -> Iterator[tuple[_Users, Iterable[NeededPrice]]]:
    if not (version := rate.version_on(through)):
        return
    terms, month = version.terms, month_of(through)
    if rate.rules.nets:
        by_anniversary = Q(true_up="anniversary")
        for anniversary, which in ((True, by_anniversary), (False, ~by_anniversary)):
            users = _Users(Interconnection, which & Q(interconnected_on__lte=through))
            yield users, _not_entered(book, _for_netting(terms, month, anniversary=anniversary))
    for program in terms.programs:
        if isinstance(program, KwhDiscount):
            values = [program.percent, program.up_to_kwh, program.monthly_credit]
            yield _Users(Enrollment, Q(program=program.name)), _unpublished(book, values, month)
    if terms.aggregation:
        yield _Users(AggregationMembership, Q()), _unpublished(book, [terms.aggregation.fee], month)


def _not_entered(book: Book, monthly: Iterable[NeededPrice]) -> Iterator[NeededPrice]:
    return (each for each in monthly if each.month not in book.values.get(each.name, ()))


def _system_peaks(utility: Utility, book: Book, through: date) -> Iterator[NeededPrice]:
    """For each cycle, the peak of its period that holds `through`, and of the one before if that is still held."""
    charges = {
        code: [each for each in version.terms.charges if isinstance(each, CoincidentCharge)]
        for code, rate in book.rates.items()
        if (version := rate.version_on(through))
    }
    if not (codes := [code for code, own in charges.items() if own]):
        return
    assigned = RateAssignment.objects.filter(service__utility=utility, schedule__code__in=codes, first_day__lte=through)
    running = assigned.exclude(service__last_day__lt=add_months(through, -1)).order_by()
    for code, cycle_day, held in running.values_list(
        "schedule__code", "service__cycle_day", "service__hold__last_day"
    ).distinct():
        for day in filter(None, (through, held)):
            scheduled, version = scheduled_period(cycle_day, day), book.rates[code].version_on(through)
            assert version
            season = version.terms.season_of(scheduled.last_day.month)
            for charge in charges[code]:
                if charge.season in (None, season):
                    yield NeededPrice(charge.system_peak.published, system_peaks.month_billed(scheduled))


def _for_netting(terms: Terms, month: date, *, anniversary: bool) -> Iterator[NeededPrice]:
    netting, first = terms.netting, month
    values: list[Decimal | Published] = []
    if isinstance(netting, MonthlyNetting):
        values = [credit.price for credit in netting.credits]
        first = add_months(month, -1) if netting.priced_by == "delivery_month" else month
    elif isinstance(netting, KwhBank | MoneyBalance):
        values, back = [netting.surplus_price], 11
        if netting.true_up_months and not anniversary:
            back = (month.month - max(netting.true_up_months, key=lambda each: each.first_day).month - 1) % 12
        first = add_months(month, -back)
    for value in values:
        if isinstance(value, Published):
            yield from (NeededPrice(value.published, each) for each in months_through(first, month))


def _unpublished(book: Book, values: list[Decimal | Published | None], month: date) -> Iterator[NeededPrice]:
    for value in values:
        try:
            if value is not None:
                book.latest(value, month)
        except MissingPrice as missing:
            yield NeededPrice(missing.name, missing.month)

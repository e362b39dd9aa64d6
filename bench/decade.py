"""Ten years of months for a few accounts, which two younger sets of the same kinds join along the way."""

from collections.abc import Callable, Mapping
from statistics import median

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from accounts.models import Account, ServiceAgreement
from bench import money, pages, runs, town
from bench.timing import settle, timed
from billing.drafting import refresh
from billing.runs import run_now
from billing.statements import preparing
from meterbook.periods import Period
from receivables.daily import collect
from receivables.models import Bookmark
from tariffs.models import Utility

_MONTHS, _ACCOUNTS = 120, 200
_AGES = (13, 1)
"""Thirteen months fill the charts of an account's page."""
_Accounts = QuerySet[Account]


def milliseconds_by_age() -> dict[str, dict[int, float]]:
    """For each kind of work in the last month, what one account takes, by its months of history."""
    by_age, last = _live_through(), town.month(_MONTHS)
    figures = {"Drafting": _each_age(by_age, lambda accounts: _draft(accounts, last))}
    _bill(last)
    figures["Making a statement"] = _each_age(by_age, _state)
    _state_and_pay(last)
    _collect(Account.objects.all())
    figures["collect"] = _each_age(by_age, _collect)
    urls = {age: [reverse("desk:account", args=[each.pk]) for each in own[:60]] for age, own in by_age.items()}
    times = pages.milliseconds_in_turn(pages.clerks_client(), urls)
    return figures | {"Its page": {age: median(own) for age, own in times.items()}}


def _live_through() -> dict[int, _Accounts]:
    """Every month is billed, stated and paid, but for the last, which has only its usage."""
    settings.METERBOOK_TODAY = town.month(1).end
    town.build(_ACCOUNTS, months=_MONTHS)
    by_age = {_MONTHS: town.accounts_from(0, _ACCOUNTS)}
    for number in range(1, _MONTHS + 1):
        month, age = town.month(number), _MONTHS + 1 - number
        settings.METERBOOK_TODAY = month.end
        if age in _AGES:
            by_age[age] = town.add_newcomers(_ACCOUNTS, month.start)
        town.add_usage(month)
        if number < _MONTHS:
            _bill(month)
            _state_and_pay(month)
        if number == 1:
            money.adopt_a_policy()
        if number % 12 == 1:
            settle()
    return dict(sorted(by_age.items()))


def _bill(month: Period) -> None:
    for utility in Utility.objects.all():
        run_now(utility=utility, through=month.last_day, approve=True)
    runs.require_no_holds()


@transaction.atomic
def _state_and_pay(month: Period) -> None:
    _state(Account.objects.all())
    money.pay_in_full(month.end)


def _draft(accounts: _Accounts, month: Period) -> None:
    for utility in Utility.objects.all():
        ids = ServiceAgreement.objects.filter(account__in=accounts, utility=utility).values_list("pk", flat=True)
        refresh(utility=utility, service_ids=list(ids), today=month.end, through=month.last_day)


def _state(accounts: _Accounts) -> None:
    preparing.prepare_batch(account_ids=list(accounts.values_list("pk", flat=True)))


def _collect(accounts: _Accounts) -> None:
    """The run passes over an account that has its bookmark."""
    Bookmark.objects.filter(account__in=accounts).delete()
    for utility in Utility.objects.all():
        collect(utility=utility)


def _each_age(by_age: Mapping[int, _Accounts], work: Callable[[_Accounts], None]) -> dict[int, float]:
    """The median of three tries, each of which is undone."""

    @transaction.atomic
    def once(accounts: _Accounts) -> float:
        seconds = timed(lambda: work(accounts)).seconds
        transaction.set_rollback(True)
        return 1000 * seconds / _ACCOUNTS

    settle()
    tries = [{age: once(accounts) for age, accounts in by_age.items()} for _ in range(3)]
    return {age: median(each[age] for each in tries) for age in by_age}

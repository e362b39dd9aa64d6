"""Today's work, across a user's utilities."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import Case, Count, DateField, Exists, F, Func, OuterRef, Q, QuerySet, Subquery, Sum, Value, When

from accounts.models import CycleChange, ServiceAgreement
from billing.models import Bill, BillRun, Hold, Status
from billing.selectors.cycles import next_periods, present_cycle
from billing.selectors.prices_needed import prices_needed
from meterbook import clock
from meterbook.db import among
from meterbook.periods import DAY, Period, scheduled_period
from tariffs.book_loading import load_book
from tariffs.models import Utility
from tariffs.scoping import visible_to

_STUB = timedelta(days=10)
"""A few unbilled days at a cycle's end may belong to the next bill, after an early read or a late move-in."""
_CONVERTED_STUB = timedelta(days=14)
"""A converted service's first period runs to a cycle day that is at least 15 days on."""
_LONGEST_CHANGE = timedelta(days=90)
"""From the date of a change of cycle to the end of its transition."""
_CYCLE_DAYS = range(1, 29)
_MANY_SERVICES = 5_000


class DueCycle(NamedTuple):
    utility: Utility
    cycle_day: int
    period: Period
    """The cycle's last period to have ended."""
    services: int


class MissingPrices(NamedTuple):
    utility: Utility
    month: date
    names: list[str]


def has_many_services(utilities: list[Utility]) -> bool:
    return ServiceAgreement.objects.filter(utility__in=utilities).order_by()[_MANY_SERVICES:].exists()


def unbilled_services(utility: Utility, cycle_day: int) -> QuerySet[ServiceAgreement]:
    """Those of a cycle with a period that has ended, and neither a bill, a draft nor a hold for it."""
    parts = (Q(pk__in=part.filter(cycle=cycle_day).values("pk")) for part in _unbilled(utility))
    return utility.services.filter(Q(*parts, _connector=Q.OR))


def _unbilled(utility: Utility) -> Iterator[QuerySet[Any]]:
    """The same for every cycle, in parts that do not overlap. Each service has its `cycle`.

    Only a service that may be in a transition to another cycle has its calendar worked out. SQL does the others.
    """
    today = clock.today(utility.timezone)
    # With `hold=None` the planner expects one row, and its loops then grow with the square of the services.
    services = utility.services.filter(~Exists(Hold.objects.filter(service=OuterRef("pk"))))
    changes = CycleChange.objects.filter(service=OuterRef("pk"), first_day__lte=today)
    yield _past_their_cycle_day(services.filter(~Exists(changes)).annotate(cycle=F("cycle_day")), today)
    if not CycleChange.objects.filter(service__utility=utility).exists():
        return
    recent = Exists(changes.filter(first_day__gt=today - _LONGEST_CHANGE))
    latest = Subquery(changes.order_by("-first_day").values("cycle_day")[:1])
    yield _past_their_cycle_day(services.filter(Exists(changes), ~recent).annotate(cycle=latest), today)
    due = (
        each.service_id for each in next_periods(services.filter(recent), load_book(utility)) if each.days.end <= today
    )
    yield ServiceAgreement.objects.filter(pk__in=among(due)).annotate(cycle=present_cycle())


def _past_their_cycle_day(services: QuerySet[Any], today: date) -> QuerySet[Any]:
    def through(stub: timedelta) -> Case:
        by_cycle = Value([_last_ended(day, today).last_day - stub for day in _CYCLE_DAYS])
        own = Func(
            by_cycle, F("cycle"), template="(%(expressions)s]", arg_joiner="::date[])[", output_field=DateField()
        )
        return Case(When(last_day__lt=today, then=F("last_day")), default=own)

    bills = Bill.objects.filter(service=OuterRef("pk"), last_day__gte=OuterRef("through"))
    return (
        services.alias(through=through(_STUB))
        .filter(Q(billed_through=None) | Q(billed_through__lt=through(_CONVERTED_STUB)), first_day__lte=F("through"))
        .exclude(Exists(bills.exclude(status=Status.CANCELLED)))
    )


def _last_ended(cycle_day: int, today: date) -> Period:
    return scheduled_period(cycle_day, scheduled_period(cycle_day, today).start - DAY)


def cycles_due(utilities: list[Utility]) -> list[DueCycle]:
    """Those that have waited longest come first."""
    due = []
    for utility in utilities:
        counts: Counter[int] = Counter()
        for part in _unbilled(utility):
            counts.update(dict(part.values_list("cycle").annotate(Count("pk"))))
        today = clock.today(utility.timezone)
        due += [DueCycle(utility, day, _last_ended(day, today), count) for day, count in counts.items()]
    return sorted(due, key=lambda cycle: cycle.period.end)


def unfinished_runs(user: User) -> QuerySet[Any]:
    """Each has `done` and `total`, in services."""
    runs = visible_to(user, BillRun.objects.exclude(status=BillRun.Status.DONE)).select_related("utility")
    done = Sum("batches__size", filter=Q(batches__done_at__isnull=False), default=0)
    return runs.annotate(done=done, total=Sum("batches__size", default=0)).order_by("pk")


def holds_by_reason(user: User) -> list[tuple[Hold.Reason, int]]:
    counts = visible_to(user, Hold.objects.all()).values_list("reason").annotate(count=Count("pk"))
    return [(Hold.Reason(reason), count) for reason, count in counts.order_by("-count", "reason")]


def missing_prices(utilities: list[Utility]) -> Iterator[MissingPrices]:
    """What each utility's next run will need, by month."""
    for utility in utilities:
        today = clock.today(utility.timezone)
        running = utility.services.exclude(last_day__lt=today)
        used = (running, CycleChange.objects.filter(service__in=running).order_by())
        cycles = {day for rows in used for day in rows.values_list("cycle_day", flat=True).distinct()}
        through = min((scheduled_period(day, today).last_day for day in cycles), default=today)
        by_month: dict[date, list[str]] = {}
        for name, month in prices_needed(utility, through):
            by_month.setdefault(month, []).append(name)
        yield from (MissingPrices(utility, month, names) for month, names in by_month.items())

"""Which services a run takes, and in what batches."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from accounts.models import RateAssignment, ServiceAgreement
from billing.models import Bill, BillRun, Correction, Hold, Recheck, RunBatch, Status, TrueUp
from billing.selectors.cycles import next_periods, on_cycle
from meterbook.db import among
from metering.models import Meter, MeterInstallation
from netmetering.aggregation import clusters
from tariffs.book_loading import load_book
from tariffs.rating.book import Book

BATCH_MONTHS = 1500
"""The most service-months of usage that a batch holds in memory, give or take its last service."""
_NOT_WORTH_SHARING = 800


def plan_batches(run: BillRun, service_ids: Collection[int] | None) -> list[RunBatch]:
    services = ServiceAgreement.objects.filter(utility=run.utility)
    if service_ids is not None:
        services = services.filter(pk__in=among(service_ids))
    if run.cycle_day:
        services = services.filter(on_cycle(run.cycle_day))
    months: dict[int, int] = {}
    for pk, count in _work(run, services):
        months[pk] = max(months.get(pk, 0), count)
    batches: list[list[int]] = []
    room, left = 0, sum(months.values())
    for cluster in clusters(months):
        if room <= 0:
            batches.append([])
            room = _room(left)
        batches[-1] += cluster
        taken = sum(months.get(pk, 1) for pk in cluster)
        room, left = room - taken, left - taken
    return [RunBatch(run=run, service_ids=ids, size=len(ids)) for ids in batches]


def _room(left: int) -> int:
    """Large batches spread their queries' cost, and small ones at the end let the workers finish together.

    4,000 service-months go as 1,500, 1,250, 625 and 625.
    """
    return min(BATCH_MONTHS, left // 2 if left > _NOT_WORTH_SHARING else _NOT_WORTH_SHARING)


def issuable(run: BillRun) -> tuple[Q, Q]:
    """The bills and the true-ups that a run issues, among the drafts."""
    nothing = Q(pk=None)
    if run.kind == BillRun.Kind.REBILL:
        late = Bill.objects.filter(
            service_id=OuterRef("service_id"),
            status=Status.ISSUED,
            last_day__gte=OuterRef("last_day"),
            issued_at__lt=OuterRef("drafted_at"),
        )
        return nothing, Q(Exists(late)) if run.issue == BillRun.Issue.EVERYTHING else nothing
    due = Q()
    if run.through:
        due &= Q(last_day__lte=run.through) | Q(_in_advance("service_id"))
    if run.kind == BillRun.Kind.ISSUE:  # only what the clerk could have seen
        due &= Q(drafted_at__lte=run.started_at)
    if run.issue == BillRun.Issue.UNFLAGGED:
        return due & Q(flags=[]), nothing
    return (due, due) if run.issue == BillRun.Issue.EVERYTHING else (nothing, nothing)


def _in_advance(service: str) -> Exists:
    return Exists(RateAssignment.objects.filter(service_id=OuterRef(service), advance_months__gt=0))


def _work(run: BillRun, services: QuerySet[ServiceAgreement]) -> Iterator[tuple[int, int]]:
    """Service ids, each with about how many months it will load."""
    theirs = Q(service__in=services)
    if run.kind != BillRun.Kind.ISSUE:
        changed = Recheck.objects.filter(theirs).values_list("service_id").annotate(Min("first_day"))
        yield from ((pk, min(_months(first_day, run.today), 24)) for pk, first_day in changed)
    if run.kind == BillRun.Kind.REBILL:
        corrections = Correction.objects.filter(theirs, status=Correction.Status.OPEN)
        yield from ((pk, 3) for pk in corrections.values_list("service_id", flat=True))
    if run.issue != BillRun.Issue.NOTHING:
        for model, chosen in zip((Bill, TrueUp), issuable(run), strict=True):
            drafts = model._default_manager.filter(
                theirs, chosen, utility=run.utility, status=Status.DRAFT, correction=None
            )
            yield from ((pk, 1) for pk in drafts.values_list("service_id", flat=True))
    if run.kind == BillRun.Kind.BILL and run.through:
        holds = Hold.objects.filter(theirs).values_list("service_id", "first_day")
        yield from ((pk, _months(first_day, run.through)) for pk, first_day in holds)
        yield from _maybe_due(services, run.through, load_book(run.utility))


def _maybe_due(services: QuerySet[ServiceAgreement], through: date, book: Book) -> Iterator[tuple[int, int]]:
    """Every service with a period or a true-up due, and a few more: the engine has the last word."""
    registers = MeterInstallation.objects.filter(meter__kind=Meter.Kind.REGISTER, service__in=services)
    by_hand = set(registers.values_list("service_id", flat=True))
    in_advance = set(services.filter(_in_advance("pk")).values_list("pk", flat=True))
    for pk, days, _ in next_periods(services, book):
        early = timedelta(days=book.usage_policy_on(days.start).read_window_days if pk in by_hand else 0)
        if days.last_day <= through + early or pk in in_advance:
            yield pk, _months(days.start, through)
    # Net metering may have ended with the old system's last bill.
    converted = services.filter(billed_through__lte=through, interconnections__isnull=False, bills=None, trueups=None)
    yield from ((pk, 1) for pk in converted.values_list("pk", flat=True))


def _months(first_day: date, last_day: date) -> int:
    return max((last_day - first_day).days // 31 + 1, 1)

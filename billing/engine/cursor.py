"""One service on its way through its periods."""

import logging
from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from billing.engine.bill import price_period
from billing.engine.documents import DraftBill, DraftTrueUp, Held, Outcome
from billing.engine.inputs import PastBill, PastTrueUp, ServiceInputs
from billing.engine.periods import BillingPeriod, is_due, next_period
from billing.engine.true_ups import true_up_with
from meterbook.periods import DAY, Period, scheduled_period
from tariffs.rating.book import Book
from tariffs.rating.holds import CannotBill, Rejected, unexpected

logger = logging.getLogger(__name__)


class Pending(NamedTuple):
    """A bill that waits for its share of an aggregation's credit."""

    billed: BillingPeriod
    bill: DraftBill


class Cursor:
    def __init__(self, service: ServiceInputs, book: Book, today: date, check_eligibility: bool) -> None:
        self.service = service
        self.outcome = Outcome()
        self.bills = list(service.bills)
        self.pending: Pending | None = None
        self._book = book
        self._yesterday = today - DAY
        self._check = check_eligibility
        self._position = service.position
        self._last_true_up = service.last_true_up
        self._surcharged = {year: dict(cents) for year, cents in service.surcharged.items()}
        self._period: Period | None = None

    def start(self) -> None:
        self._guarded(self._start)

    def resume(self) -> None:
        """Take the pending bill, now complete, and go on."""
        self._guarded(self._resume)

    def hold(self, cause: CannotBill) -> None:
        start = self.service.start
        period = self._period or Period(start, scheduled_period(self.service.facts.cycle_day, start).end)
        self.outcome.held = Held(period, cause.reason, cause.detail, cause.cure)
        self.pending = None

    def _guarded(self, step: Callable[[], None]) -> None:
        try:
            step()
        except CannotBill as cause:
            self.hold(cause)
        except Exception as error:
            logger.exception("Could not bill the service with id %s", self.service.facts.id)
            self.hold(unexpected(error))

    def _start(self) -> None:
        """The last issued bill may still be owed its true-up: one in draft, or one that later facts have brought."""
        facts, previous = self.service.facts, self._last_true_up
        if facts.agreements and self.bills and not (previous and previous.last_day >= self.bills[-1].period.start):
            last = self.bills[-1]
            self._period = last.period
            if true_up := true_up_with(last, facts, self._book, self._position, previous, self.bills):
                self._refuse_if_rejected(true_up)
                self._take_true_up(true_up)
        self._advance()

    def _resume(self) -> None:
        assert self.pending
        bill, self.pending = self.pending.bill, None
        self._take(bill)
        self._advance()

    def _advance(self) -> None:
        service, book, horizon = self.service, self._book, self.service.horizon
        while billed := next_period(service, self.bills[-1] if self.bills else None, book):
            through = self._yesterday if billed.period.start <= horizon.started_by else horizon.through
            if not is_due(billed, service.facts, book, min(through, self._yesterday)):
                return
            self._period = billed.period
            surcharged = self._surcharged.setdefault(billed.month.year, {})
            bill = price_period(service, book, billed, self._position, surcharged, check_eligibility=self._check)
            if bill.netting == "aggregation":
                self.pending = Pending(billed, bill)
                return
            self._take(bill)

    def _take(self, bill: DraftBill) -> None:
        facts, past = self.service.facts, PastBill(bill.period, bill.billing_month, bill.delivered_wh, bill.received_wh)
        true_up = None
        if bill.netting:
            true_up = true_up_with(past, facts, self._book, bill.position, self._last_true_up, self.bills)
        self._refuse_if_rejected(bill)
        self.outcome.bills.append(bill)
        self.bills.append(past)
        self._position = bill.position
        if self._book.surcharges:
            so_far = self._surcharged[bill.billing_month.year]
            for each in bill.lines:
                if each.kind == "surcharge":
                    so_far[each.label] = so_far.get(each.label, 0) + each.cents
        if true_up:
            self._refuse_if_rejected(true_up)
            self._take_true_up(true_up)

    def _take_true_up(self, true_up: DraftTrueUp) -> None:
        self.outcome.true_ups.append(true_up)
        self._position = self._position.plus(true_up.change)
        self._last_true_up = PastTrueUp(true_up.period.last_day, true_up.billing_month)

    def _refuse_if_rejected(self, document: DraftBill | DraftTrueUp) -> None:
        if self.service.rejected and document.figures == self.service.rejected:
            raise Rejected

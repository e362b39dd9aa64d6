"""Which transactions go on which statement.

A statement has at most one billing month of ordinary bills, for all of the account's services. A true-up has its own.
A correction stays whole, and shares the statement of the bills issued with it. Payments and other entries go on the
first statement dated on or after them.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from accounts.models import LedgerTransaction
from billing.models import Bill, Correction, Statement, TrueUp
from meterbook.money import ZERO

WAIT = timedelta(days=3)
"""How long an issued bill waits for the account's other bills of that month."""


@dataclass
class Rebilling:
    """An approved correction, as far as it touches one account."""

    correction: Correction
    cancelled: list[Bill | TrueUp] = field(default_factory=list)
    reissued: list[Bill | TrueUp] = field(default_factory=list)
    transactions: list[LedgerTransaction] = field(default_factory=list)
    waived: Decimal = ZERO
    """The adjustment, among the transactions, for what is too old to bill or refund."""


@dataclass
class Plan:
    """One statement's share of what has not been stated."""

    dated: date
    bills: list[Bill] = field(default_factory=list)
    true_ups: list[TrueUp] = field(default_factory=list)
    rebillings: list[Rebilling] = field(default_factory=list)
    entries: list[LedgerTransaction] = field(default_factory=list)
    """Payments, adjustments, refunds, fees and opening balances."""

    @property
    def kind(self) -> str:
        if self.true_ups:
            return Statement.Kind.TRUE_UP
        return Statement.Kind.CORRECTED if self.rebillings and not self.bills else Statement.Kind.REGULAR

    @property
    def documents(self) -> list[Bill | TrueUp]:
        return [*(new for each in self.rebillings for new in each.reissued), *self.bills, *self.true_ups]

    @property
    def transactions(self) -> list[LedgerTransaction]:
        ordinary: list[Bill | TrueUp] = [*self.bills, *self.true_ups]
        return [
            *self.entries,
            *(posted for each in self.rebillings for posted in each.transactions),
            *(document.transaction for document in ordinary if document.transaction),
        ]


Event = Bill | TrueUp | Rebilling


def posted_on(event: Event) -> date:
    day = event.transactions[0].posted_on if isinstance(event, Rebilling) else event.issued_on
    assert day
    return day


def plan_statements(
    events: list[Event], entries: list[LedgerTransaction], *, today: date, not_before: date, wait_from: date | None
) -> list[Plan]:
    """`events` are in the order they were posted. Recent bills of the month `wait_from`, or later, are left for now."""
    plans: list[Plan] = []
    for cluster in _clusters(events):
        recent = today - posted_on(cluster[0]) < WAIT
        dated = max(not_before, *map(posted_on, cluster))
        for plan in _split(cluster, max(dated, today) if today - dated <= WAIT else dated):
            if recent and wait_from and plan.bills and plan.bills[0].billing_month >= wait_from:
                return _with_entries(plans, entries)
            plans.append(plan)
            not_before = plan.dated
    return _with_entries(plans, entries)


def _clusters(events: list[Event]) -> list[list[Event]]:
    """Runs of events within a few days of each other. A correction comes after the bills that it cancels."""
    clusters: list[list[Event]] = []
    for event in events:
        last = clusters[-1] if clusters else []
        follows_a_bill = isinstance(event, Rebilling) and not all(isinstance(each, Rebilling) for each in last)
        if last and abs(posted_on(event) - posted_on(last[0])) <= WAIT and not follows_a_bill:
            last.append(event)
        else:
            clusters.append([event])
    return clusters


def _split(cluster: list[Event], dated: date) -> list[Plan]:
    plans: dict[tuple[date, bool], Plan] = defaultdict(lambda: Plan(dated))
    for event in cluster:
        if isinstance(event, Bill):
            plans[event.billing_month, False].bills.append(event)
        elif isinstance(event, TrueUp):
            plans[event.billing_month, True].true_ups.append(event)
    ordered = [plans[key] for key in sorted(plans)]
    if rebillings := [event for event in cluster if isinstance(event, Rebilling)]:
        if not ordered or ordered[0].true_ups:
            ordered.insert(0, Plan(dated))
        ordered[0].rebillings = rebillings
    return ordered


def _with_entries(plans: list[Plan], entries: list[LedgerTransaction]) -> list[Plan]:
    for entry in entries:
        if plan := next((plan for plan in plans if plan.dated >= entry.posted_on), None):
            plan.entries.append(entry)
    return plans

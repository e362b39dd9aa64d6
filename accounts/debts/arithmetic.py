"""An account's charges and credits as frozen values, and what follows from them. This module imports no Django.

A charge becomes a debt when a statement asks for it. Until then it is in the balance, and cannot be late.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from meterbook.money import ZERO


class Kind(StrEnum):
    ENERGY = "energy"
    """A bill, a true-up, an increase by correction, or what a budget asks for."""
    CONVERTED = "converted"
    OTHER = "other"
    """A fee, a deposit, a debit adjustment or an instalment."""
    BROKEN_PLAN = "broken_plan"
    """The instalments that a plan had not asked for when it broke. It has no statement, and no grace."""


class Step(StrEnum):
    AGREED = "agreed"
    INSTALMENT = "instalment"
    BROKEN = "broken"
    BILL = "bill"
    """A bill that a budget replaces, or a correction of one."""
    BUDGET_AMOUNT = "budget_amount"
    SETTLED = "settled"


DEBT_KINDS = {
    Step.INSTALMENT: Kind.OTHER,
    Step.BROKEN: Kind.BROKEN_PLAN,
    Step.BUDGET_AMOUNT: Kind.ENERGY,
    Step.SETTLED: Kind.ENERGY,
}


class Move(NamedTuple):
    """An amount that a plan or a budget puts off (positive) or asks for (negative). The balance stays as it is.

    With a `charge_id` it comes off that charge. With a `due_on` it is a debt of its own. Otherwise it is a credit.
    """

    step: Step
    dated: date
    amount: Decimal
    due_on: date | None = None
    charge_id: int | None = None
    plan_id: int | None = None
    budget_id: int | None = None
    service_id: int | None = None
    billing_month: date | None = None


class Ask(NamedTuple):
    """The statement that asked for a charge. It has no id until it is saved."""

    dated: date
    due_on: date
    statement_id: int | None = None


class Change(NamedTuple):
    posted_on: date
    amount: Decimal


class Charge(NamedTuple):
    transaction_id: int
    """Not above zero for what a plan or a budget asks for, which is not in the ledger."""
    kind: Kind
    changes: tuple[Change, ...]
    """Its first amount, and then each decrease by correction or its reversal."""
    ask: Ask | None = None
    converted_on: date | None = None
    """For a converted balance, the last day that the old system billed."""

    @property
    def amount(self) -> Decimal:
        return sum([change.amount for change in self.changes], ZERO)

    def as_of(self, day: date) -> "Charge":
        """Without what was posted or asked for later, which may leave it no changes at all."""
        changes = tuple([change for change in self.changes if change.posted_on <= day])
        ask = self.ask if self.ask and self.ask.dated <= day else None
        return self if changes == self.changes and ask is self.ask else self._replace(changes=changes, ask=ask)

    @property
    def due_on(self) -> date | None:
        return self.converted_on or (self.ask.due_on if self.ask else None)


class Credit(NamedTuple):
    """Positive lowers what is owed, and a refund check is negative.

    A returned payment is a second, negative credit with the payment's own date, so that it counts as never made.
    """

    dated: date
    posted_on: date
    amount: Decimal


class Unpaid(NamedTuple):
    charge: Charge
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Owed:
    charges: tuple[Charge, ...] = ()
    credits: tuple[Credit, ...] = ()
    put_off: tuple[Change, ...] = ()
    """Each change to what is deferred."""

    @property
    def deferred(self) -> Decimal:
        """The part of the balance that a plan or a budget has put off. It is negative for a budget that is ahead."""
        return sum((change.amount for change in self.put_off), ZERO)

    @property
    def balance(self) -> Decimal:
        return sum((charge.amount for charge in self.charges), ZERO) - self.credited() + self.deferred

    def credited(self, through: date = date.max) -> Decimal:
        """The credits dated on or before a day. A payment received on March 2 and keyed on March 9 is dated March 2."""
        return sum((credit.amount for credit in self.credits if credit.dated <= through), ZERO)

    def past_due(self, day: date) -> Decimal:
        """The debts due before a day, less all credits.

        With $67.72 due on February 21, $62.82 due on March 21 and $50.00 paid, it is nothing on February 21,
        $17.72 from February 22, and $80.54 from March 22.
        """
        return self._less_credits([each for each in self.charges if (due_on := each.due_on) and due_on < day])

    def delinquent(self, day: date, *, grace_days: int = 0, stated_by: date = date.max) -> Decimal:
        """The debts whose statement's grace ended before a day, less all credits.

        With four days of grace, a debt due on February 21 is delinquent from February 26. A converted balance is past
        due from the start, and delinquent only with the first statement that shows it. Statements dated after
        `stated_by` are left out.
        """
        due_before = day - timedelta(grace_days)

        def counts(kind: Kind, ask: Ask) -> bool:
            return ask.dated <= day if kind == Kind.BROKEN_PLAN else ask.due_on < due_before and ask.dated <= stated_by

        return self._less_credits([each for each in self.charges if each.ask and counts(each.kind, each.ask)])

    def _less_credits(self, debts: list[Charge]) -> Decimal:
        return max(ZERO, sum((debt.amount for debt in debts), ZERO) - self.credited())

    def unpaid(self) -> list[Unpaid]:
        """What is left of each charge once the credits have settled the oldest. Those not yet asked for come last.

        A payment of $80.00 against $67.72 and $62.82 leaves $50.54 of the second.
        """
        left, unpaid = max(ZERO, self.credited()), []
        for charge in sorted(self.charges, key=lambda each: (each.due_on or date.max, each.transaction_id)):
            settled = min(left, charge.amount)
            left -= settled
            if settled < charge.amount:
                unpaid.append(Unpaid(charge, charge.amount - settled))
        return unpaid

    def asking(self, asks: Mapping[int, Ask]) -> "Owed":
        """As it will be once statements have asked for these transactions."""
        charges = (each._replace(ask=ask) if (ask := asks.get(each.transaction_id)) else each for each in self.charges)
        return replace(self, charges=tuple(charges))

    def without(self, transaction_ids: Collection[int]) -> "Owed":
        """As it will be once these charges are reversed."""
        return replace(self, charges=tuple(each for each in self.charges if each.transaction_id not in transaction_ids))

    def crediting(self, amount: Decimal, day: date) -> "Owed":
        return replace(self, credits=(*self.credits, Credit(day, day, amount)))

    def after(self, moves: Iterable[Move]) -> "Owed":
        """As it will be once these moves are recorded."""
        owed = self
        for move in moves:
            change, charges = Change(move.dated, -move.amount), owed.charges
            if move.charge_id:
                charges = tuple(
                    each._replace(changes=(*each.changes, change)) if each.transaction_id == move.charge_id else each
                    for each in charges
                )
            elif move.due_on:
                charges += (Charge(0, DEBT_KINDS[move.step], (change,), Ask(move.dated, move.due_on)),)
            else:
                owed = owed.crediting(move.amount, move.dated)
            owed = Owed(charges, owed.credits, (*owed.put_off, Change(move.dated, move.amount)))
        return owed

    def as_of(self, day: date) -> "Owed":
        """As the books had it at the end of a day, without what was posted or asked for later."""
        charges = (then for each in self.charges if (then := each.as_of(day)).changes)
        credits = tuple(credit for credit in self.credits if credit.posted_on <= day)
        return Owed(tuple(charges), credits, tuple(change for change in self.put_off if change.posted_on <= day))

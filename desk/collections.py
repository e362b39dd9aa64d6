"""Collections on the account's page, and on the home page."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Max, Model
from django.http import HttpRequest

from accounts.arrangements.loading import arrangements_of
from accounts.ledger import write_offs
from accounts.models import Account, Budget, Deposit, Plan, PolicyFee, WriteOff
from billing.statements.loading import last_statements
from desk import autopay, queues
from meterbook import clock, ui
from meterbook.db import in_force_on
from meterbook.money import dollars
from meterbook.periods import FOREVER, format_day
from meterbook.ui import formats
from meterbook.ui.pages import record_link
from meterbook.users import user_of
from receivables import loading, plans, shut_offs
from receivables.models import DailyRun
from receivables.rules import day, notices
from receivables.rules.facts import AccountFacts, Office
from tariffs.models import Utility
from tariffs.scoping import without_restricted


class Row(NamedTuple):
    label: str
    text: str
    url: str = ""
    tone: str = ""


def account_rows(request: HttpRequest, account: Account, facts: AccountFacts) -> list[Row]:
    """Where the customer stands. It is empty for one who has no notice, arrangement, fee or protection."""
    office = loading.load_office(account.utility)
    rows = [*_notice(request, account, facts, office), *_arrangements(request, account, office.today)]
    if request.user.has_perm("receivables.view_authority") and (paying := autopay.summary(account, office.today)):
        authority, text = paying
        rows.append(Row("Autopay", text, record_link(request, authority), "warn" if authority.stopped_on else ""))
    elif request.user.has_perm("accounts.take_payment") and (text := autopay.without_details(account, office.today)):
        rows.append(Row("Autopay", text))
    if facts.owed.deferred and (last := last_statements([account.pk]).get(account.pk)):
        text = f"Its amount due was {formats.balance(last.amount_due)}, by {format_day(last.due_on)}."
        rows.append(Row("Last statement", text, record_link(request, last)))
    if step := shut_offs.in_hand().filter(notice__account=account).select_related("notice").first():
        rows.insert(0, Row("Cut", shut_offs.warning(account), record_link(request, step.notice), "bad"))
    if lost := write_offs.unrecovered([account.pk]).get(account.pk):
        text = f"{dollars(lost)}, which a payment would recover."
        rows.append(Row("Written off", text, _list(request, WriteOff, account), "warn"))
    if deposits := facts.deposits:
        fee_days = [fee.posted_on for fee in facts.late_fees if not fee.waived]
        earned_on = day.deposit_earned_on(deposits, fee_days, office)
        when = (
            "when the account closes" if earned_on == FOREVER else f"from {format_day(earned_on)}, if nothing is late"
        )
        rows.append(Row("Deposit", f"{dollars(deposits.amount)}, returned {when}.", _list(request, Deposit, account)))
    fees = account.policy_fees.filter(transaction__reversal=None).select_related("transaction").order_by("-pk")
    if in_force := list(fees):
        latest = f"{in_force[0]} on {format_day(in_force[0].transaction.posted_on)}"
        if len(in_force) == 1:
            rows.append(Row("Fees", f"{latest}.", record_link(request, in_force[0])))
        else:
            rows.append(
                Row("Fees", f"{latest}, and {len(in_force) - 1} before it.", _list(request, PolicyFee, account))
            )
    for each in without_restricted(user_of(request), account.protections.filter(in_force_on(office.today))):
        until = f"through {format_day(each.last_day)}" if each.last_day else "until further notice"
        rows.append(Row("Protection", f"{each.get_kind_display()}, {until}.", record_link(request, each)))
    return rows


def _list(request: HttpRequest, model: type[Model], account: Account) -> str:
    url = ui.link(request, f"admin:accounts_{model._meta.model_name}_changelist")
    return url and f"{url}?account={account.pk}"


def _notice(request: HttpRequest, account: Account, facts: AccountFacts, office: Office) -> Iterator[Row]:
    if not (notice := facts.notice):
        return
    stored = account.notices.prefetch_related("copies__letter").get(closed_on=None)
    url, mailed = record_link(request, stored), f"Dated {format_day(notice.dated)}"
    if notices.why_it_closes(notice, facts, office):
        yield Row("Shut-off notice", f"{mailed}. It can no longer be acted on.", url)
        return
    to_pay = f"{mailed}, with {dollars(notices.left_to_pay(notice, facts.owed))} left to pay"
    pay_by = shut_offs.last_day_to_pay(stored)
    if shut_offs.not_mailed().filter(account=account).exists():
        yield Row("Shut-off notice", f"{to_pay}. It has not been mailed, so no cut can follow.", url, "warn")
    elif office.today > pay_by and notices.may_be_cut(facts, office):
        yield Row("Shut-off notice", f"{to_pay}. The account is on today's cut list.", url, "bad")
    else:
        yield Row("Shut-off notice", f"{to_pay} by {format_day(pay_by)}.", url, "warn")


def _arrangements(request: HttpRequest, account: Account, today: date) -> Iterator[Row]:
    arrangements = arrangements_of(account.pk)
    for plan in arrangements.plans[-1:]:
        url = record_link(request, Plan(pk=plan.id))
        if plan.in_force:
            text = (
                f"{plan.asked} of {plan.instalments} instalments asked for. "
                f"The next is {dollars(plan.next_instalment)}, of {dollars(plan.deferred)} still deferred."
            )
            yield Row("Payment plan", text, url)
        elif plan.broken_on and (today - plan.broken_on).days <= 365:
            yield Row("Payment plan", f"Broken on {format_day(plan.broken_on)}.", url, "warn")
    for budget in arrangements.budgets:
        if budget.settled:
            continue
        text = f"From {format_day(budget.first_day)}."
        if (amount := budget.last_asked) is not None:
            side = "paid ahead" if budget.deferred < 0 else "deferred"
            text = f"{dollars(amount)} a month, with {dollars(abs(budget.deferred))} {side}."
        ends = f" Its last day is {format_day(budget.last_day)}." if budget.last_day else ""
        yield Row("Budget", text + ends, record_link(request, Budget(pk=budget.id)))


class Work(NamedTuple):
    counts: list[queues.Count]
    behind: list[tuple[Utility, date | None]]
    """Each utility whose daily run is not done today, with the day of its last."""


def todays_work(request: HttpRequest, utilities: list[Utility]) -> Work | None:
    """None for a user whose utilities have neither a credit policy nor autopay."""
    debiting = autopay.todays_work(request, utilities)
    collecting = Utility.objects.filter(pk__in=[each.pk for each in utilities], credit_policies__isnull=False)
    if not (with_policy := list(collecting.distinct())):
        return Work(debiting, []) if debiting else None
    today = clock.today(with_policy[0].timezone)
    last = dict(DailyRun.objects.filter(utility__in=with_policy).values_list("utility").annotate(Max("day")))
    waiting = (
        *(
            queues.Queue(stage.title, stage.notices(with_policy), f"stage={name}")
            for name, stage in shut_offs.STAGES.items()
        ),
        queues.Queue(
            "Fees charged today",
            PolicyFee.objects.filter(transaction__posted_on=today),
            f"transaction__posted_on__exact={today}",
        ),
        queues.Queue(
            "Plans broken in the last week", Plan.objects.filter(plans.lately_broken(today)), "status=lately_broken"
        ),
    )
    behind = [(each, last.get(each.pk)) for each in with_policy if last.get(each.pk) != clock.today(each.timezone)]
    return Work(queues.counts(request, waiting) + debiting, behind)

"""The credits that are owed as a check: on a closed account, or from a true-up whose customer elected one."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from urllib.parse import urlencode

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Sum

from accounts.ledger.selectors import balance, balances_to_pay
from accounts.models import Account, Interconnection, Refund, ServiceAgreement
from billing.models import Bill, Status, TrueUp
from meterbook import clock
from meterbook.db import among
from meterbook.money import ZERO
from meterbook.periods import Period, add_months, format_day
from tariffs.models import Utility

_LIVE = Q(status=Refund.Status.PENDING) | Q(status=Refund.Status.POSTED, transaction__reversal=None)
_ELECTING_CHECK = Interconnection.objects.filter(
    surplus_election=Interconnection.Election.CHECK, interconnected_on__isnull=False
)


@dataclass(frozen=True)
class RefundOffer:
    account: Account
    amount: Decimal
    reason: str
    true_up: TrueUp | None = None

    @property
    def query(self) -> str:
        """What fills in the form at admin:accounts_refund_add."""
        pays_out = {"pays_out": self.true_up.transaction_id} if self.true_up else {}
        return urlencode({"account": self.account.pk, "amount": self.amount, "reason": self.reason, **pays_out})


def refund_offers(*, utilities: Iterable[Utility]) -> list[RefundOffer]:
    """At most one offer an account, largest first. It never exceeds the credit balance, less refunds under way."""
    by_today = defaultdict(list)
    for utility in utilities:
        by_today[clock.today(utility.timezone)].append(utility)
    offers = [each for day, own in by_today.items() for each in _offers(Account.objects.filter(utility__in=own), day)]
    return sorted(offers, key=lambda offer: (-offer.amount, offer.account.number))


def refund_offer(account: Account) -> RefundOffer | None:
    if balance(account) >= 0:
        return None
    return next(iter(_offers(Account.objects.filter(pk=account.pk), clock.today(account.utility.timezone))), None)


def _offers(accounts: QuerySet[Account], today: date) -> list[RefundOffer]:
    closed = set(accounts.filter(_is_closed(today)).values_list("pk", flat=True))
    owed = _unpaid_true_ups(TrueUp.objects.filter(account__in=accounts), today)
    if not (closed or owed):
        return []
    credits = {pk: -amount for pk, amount in balances_to_pay(closed | owed.keys()).items() if amount < 0}
    waiting = Refund.objects.filter(account__in=among(credits), status=Refund.Status.PENDING)
    for pk, amount in waiting.values_list("account").annotate(Sum("amount")):
        credits[pk] -= amount

    offers = []
    for each in Account.objects.filter(pk__in=among(credits)).select_related("customer"):
        if (credit := credits[each.pk]) <= 0:
            continue
        if each.pk in closed:
            offers.append(RefundOffer(each, credit, "Credit balance on closing"))
        else:
            true_up, unpaid = owed[each.pk]
            reason = f"Net-metering true-up of {format_day(true_up.last_day)}"
            offers.append(RefundOffer(each, min(credit, unpaid), reason, true_up))
    return offers


def _is_closed(today: date) -> Q:
    """Every service has ended and been billed to its last day, and nothing is left in review."""
    services = ServiceAgreement.objects.filter(account=OuterRef("pk"))
    last_bill = Bill.objects.filter(service=OuterRef("pk"), status=Status.ISSUED, last_day__gte=OuterRef("last_day"))
    finished = Q(last_day__lt=today) & (Q(billed_through__gte=F("last_day")) | Exists(last_bill))
    return Q(
        Exists(services.filter(last_day__lt=today)),
        ~Exists(services.filter(Q(last_day=None) | ~finished)),
        ~Exists(TrueUp.objects.filter(account=OuterRef("pk"), status=Status.DRAFT)),
    )


def _unpaid_true_ups(true_ups: QuerySet[TrueUp], today: date) -> dict[int, tuple[TrueUp, Decimal]]:
    """By account, the latest true-up of the past year that is owed a check, and how much of it is unpaid."""
    recent = true_ups.filter(status=Status.ISSUED, total__lt=0, issued_on__gt=add_months(today, -12))
    may_elect = recent.filter(Exists(_ELECTING_CHECK.filter(service=OuterRef("service"))))
    if not (credits := list(may_elect.defer("lines", "monthly_prices").order_by("last_day"))):
        return {}
    electing = electing_check(credits)
    # A corrected true-up is a new document, so checks are matched to the year that they paid.
    paid: dict[tuple[int, date], Decimal] = defaultdict(lambda: ZERO)
    checks = Refund.objects.filter(_LIVE, pays_out__trueup__service__in=among({each.service_id for each in credits}))
    for pk, service_id, last_day, amount in checks.values_list(
        "pays_out__trueup", "pays_out__trueup__service", "pays_out__trueup__last_day", "amount"
    ):
        paid[service_id, last_day] += amount
        electing.discard(pk)
    return {
        each.account_id: (each, unpaid)
        for each in credits
        if each.pk in electing and (unpaid := -each.total - paid[each.service_id, each.last_day]) > 0
    }


def electing_check(true_ups: Collection[TrueUp]) -> set[int]:
    """The ids of those whose agreement asks for any surplus as a check."""
    agreements = defaultdict(list)
    for agreement in _ELECTING_CHECK.filter(service__in=among({each.service_id for each in true_ups})):
        assert agreement.interconnected_on is not None
        agreements[agreement.service_id].append(Period.inclusive(agreement.interconnected_on, agreement.last_day))
    return {each.pk for each in true_ups if any(span.holds(each.last_day) for span in agreements[each.service_id])}

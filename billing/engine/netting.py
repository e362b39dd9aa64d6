"""One part of a bill: measured, netted and priced."""

from collections.abc import Sequence
from typing import NamedTuple

from billing.engine.parts import Part
from billing.engine.periods import BillingPeriod
from meterbook.money import Exact
from netmetering.arithmetic.credits import net_generation
from netmetering.arithmetic.year import draw_on_bank
from tariffs.rating import measure, price
from tariffs.rating.book import Book
from tariffs.rating.holds import MissingUsage
from tariffs.rating.lines import Line, thousands
from tariffs.rating.measure import Usage
from tariffs.rating.price import Span
from tariffs.rating.terms import MonthlyNetting

NETTED = frozenset({"kwh_bank", "money_balance", "monthly"})
"""The kinds of net metering that set received kWh against delivered ones."""


class PricedPart(NamedTuple):
    part: Part
    lines: list[Line]
    delivered_wh: Exact
    credited_wh: Exact
    bank_wh: Exact
    """Afterwards."""
    billed_wh: list[Exact]
    """For each span, the part's kWh that were charged for, which discounts apply to."""


def price_part(part: Part, usage: Usage, bank_wh: Exact, book: Book, billed: BillingPeriod) -> PricedPart:
    standing, kind = part.standing, part.standing.kind
    exports = usage.received if kind and standing.agreement else []
    both_ways = standing.aggregation is not None and standing.aggregation.demand_both_ways
    lines: list[Line] = []
    billed_wh: list[Exact] = []
    delivered: list[Exact] = []
    received: list[Exact] = []
    table, banked = None, bank_wh
    for span in part.spans:
        if not billed.energy_only:
            lines += price.monthly_lines(span)
        if not standing.version.metered:
            _require_equipment(span)
            billed_wh.append(0)
            continue
        if span.prices.table is not table:
            table = span.prices.table
            delivered = measure.energy(usage.delivered, table)
            received = measure.energy(exports, table) if kind else []
        billable = delivered
        why: Sequence[str] = ()
        if kind in NETTED:
            billable = [used - made for used, made in zip(delivered, received, strict=True)]
            why = [
                f"{thousands(used)} kWh delivered less {thousands(made)} received"
                for used, made in zip(delivered, received, strict=True)
            ]
            if kind == "monthly":
                billable = [max(wh, 0) for wh in billable]
            elif kind == "kwh_bank":
                billable, banked = draw_on_bank(net_wh=billable, banked_wh=bank_wh)
                why = [f"{text}, less {thousands(bank_wh)} from the bank" for text in why] if bank_wh else why
        billed_wh.append(sum([wh for wh in billable if wh > 0]))
        lines += price.energy_lines(span, billable, why=why, accrues=kind == "money_balance")
        if span.prices.demand and not billed.energy_only:
            lines += price.demand_lines(span, usage.delivered + exports if both_ways else usage.delivered)
        if kind == "separate_channels":
            lines += price.export_lines(span, received)
    if table and isinstance(standing.netting, MonthlyNetting):
        net = [used - made for used, made in zip(delivered, received, strict=True)]
        source = part.spans[-1].source._replace(period=part.period)
        lines += net_generation(standing.netting, net, exports, table, book, source, billed.month)
    return PricedPart(part, lines, sum(delivered), sum(received), banked, billed_wh)


def _require_equipment(span: Span) -> None:
    items = span.prices.items
    if items and not any(charge.item in span.equipment for charge in items):
        raise MissingUsage(
            f"Rate {span.source.rate} charges by equipment, and none is on record for {span.source.period}.",
            "Enter the service's equipment.",
        )

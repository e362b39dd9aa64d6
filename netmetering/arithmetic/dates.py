"""Which bill a yearly true-up goes with."""

from datetime import date

from accounts.facts import AgreementFact
from meterbook.periods import DAY, Period, add_months
from tariffs.rating.terms import KwhBank, MoneyBalance


def true_up_due(netting: KwhBank | MoneyBalance, agreement: AgreementFact, days: Period, month: date) -> str | None:
    """The kind of true-up that ends a year with the bill for these days and this billing month, if one does."""
    standard = [entry for entry in netting.true_up_months if entry.first_day < days.end]
    if standard and agreement.true_up != "anniversary":
        return "standard" if max(standard, key=lambda entry: entry.first_day).month == month.month else None
    began = agreement.period.start
    for year in {days.start.year, days.end.year}:
        if year > began.year and days.holds(add_months(began, 12 * (year - began.year)) - DAY):
            return "anniversary"
    return None

"""Values that commands take."""

from argparse import ArgumentTypeError
from datetime import date
from decimal import Decimal

from meterbook.errors import Refusal
from meterbook.tables import CellError
from meterbook.tables.cells import parse_decimal
from tariffs.models import Utility


class DaysOutOfOrder(Refusal):
    pass


class UnknownUtility(Refusal):
    pass


def utility_named(code: str | None) -> Utility:
    """The utility that --utility names. It may be left out where only one utility has accounts."""
    known = Utility.objects.filter(code__iexact=code) if code else Utility.objects.exclude(accounts=None)
    if len(found := known[:2]) == 1:
        return found[0]
    codes = ", ".join(Utility.objects.order_by("code").values_list("code", flat=True)) or "none; run load_tariffs"
    problem = f"There is no utility {code!r}." if code else "Say which utility with --utility."
    raise UnknownUtility(f"{problem} Those on record: {codes}.")


def day_argument(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date. Write it like 2026-03-31.") from None


def money_argument(text: str) -> Decimal:
    try:
        return parse_decimal(text, decimal_comma=False)
    except CellError as error:
        raise ArgumentTypeError(str(error)) from None


def check_days(first_day: date, through: date) -> None:
    if first_day > through:
        raise DaysOutOfOrder("--from cannot come after --through.")

"""Exact arithmetic for money and energy, and how both are written."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

Exact = int | Fraction
"""A quantity that has not been rounded. Whole numbers stay `int`, which is much the quicker."""

ZERO = Decimal("0.00")


def exact(value: Decimal | Fraction) -> Exact:
    top, bottom = value.as_integer_ratio()
    return top if bottom == 1 else Fraction(top, bottom)


def ratio(top: int, bottom: int) -> Exact:
    return top // bottom if top % bottom == 0 else Fraction(top, bottom)


def divide(top: int, bottom: int) -> int:
    """Divide by a positive number and round once, halves away from zero."""
    return (2 * top + bottom) // (2 * bottom) if top >= 0 else -((bottom - 2 * top) // (2 * bottom))


def whole(value: Exact) -> int:
    return divide(value.numerator, value.denominator)


def rounded(value: Exact | Decimal, places: int = 2) -> Decimal:
    """Round once, halves away from zero."""
    top, bottom = value.as_integer_ratio()
    return Decimal(divide(top * 10**places, bottom)).scaleb(-places)


def kwh(wh: int) -> Decimal:
    """Watt-hours as kWh, or watts as kW."""
    return Decimal(wh).scaleb(-3)


def allocate(amount: Decimal, weights: Sequence[Exact]) -> list[Decimal]:
    """Share an amount by weight and keep every cent: leftovers go to the largest remainders, then to the earliest."""
    cents, total = int(abs(amount) * 100), sum(weights)
    shares = [divmod(cents * weight, total) for weight in weights]
    leftover = cents - sum(share for share, _ in shares)
    lucky = set(sorted(range(len(shares)), key=lambda index: -shares[index][1])[:leftover])
    sign = -1 if amount < 0 else 1
    return [Decimal(sign * (share + (index in lucky))).scaleb(-2) for index, (share, _) in enumerate(shares)]


def dollars(amount: Decimal) -> str:
    """$1,234.50, or -$3.00."""
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def unit_price(price: Decimal) -> str:
    """A price with all of its digits, and at least cents: $0.1976, $32.62, $26.00."""
    places = max(2, -int(price.normalize().as_tuple().exponent))
    return f"{'-' if price < 0 else ''}${abs(price):,.{places}f}"


def number(value: Decimal) -> str:
    """A quantity without trailing zeros: 1,812.5."""
    return f"{value.normalize():,f}"

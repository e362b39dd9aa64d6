"""Find the meters that a file names."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from metering.importing._database import binary_cursor
from tariffs.models import Utility


class KnownMeter(NamedTuple):
    id: int
    number: str
    utility_id: int
    zone: str
    kind: str
    dials: int | None


def find_meters(numbers: Collection[str], utility: Utility | None, *, lock: bool) -> dict[str, list[KnownMeter]]:
    """The meters of each number, in another letter case if there is none as written. A lock keeps other imports out."""
    found: dict[str, list[KnownMeter]] = defaultdict(list)
    for meter in _meters("m.number", list(numbers), utility, lock):
        found[meter.number].append(meter)
    spellings = defaultdict(list)
    for number in numbers:
        if number not in found and number.lower() != number.upper():
            spellings[number.lower()].append(number)
    for meter in _meters("lower(m.number)", list(spellings), utility, lock):
        for number in spellings[meter.number.lower()]:
            found[number].append(meter)
    return dict(found)


def _meters(column: str, numbers: list[str], utility: Utility | None, lock: bool) -> list[KnownMeter]:
    if not numbers:
        return []
    with binary_cursor() as cursor:
        cursor.execute(
            f"""
            SELECT m.id, m.number, m.utility_id, u.timezone, m.kind, m.dials
            FROM metering_meter m JOIN tariffs_utility u ON u.id = m.utility_id
            WHERE {column} = ANY(%b::text[]) AND u.id = coalesce(%s, u.id)
            ORDER BY m.id {"FOR NO KEY UPDATE OF m" if lock else ""}
            """,
            [numbers, utility.pk if utility else None],
        )
        return list(map(KnownMeter._make, cursor.fetchall()))

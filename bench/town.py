"""A made-up population on every schedule of the three utilities, a fifth of it with solar."""

import csv
import io
from collections import defaultdict
from datetime import date
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from django.core.management import call_command
from django.db import connection, transaction
from django.db.models import QuerySet

from accounts.models import Account
from bench.loads import Wh, load
from bench.timing import Took, command
from meterbook.periods import DAY, Period, add_months, months_through
from metering.packing import pack
from tariffs.models import Schedule
from tariffs.rating.calendar import interval_count

FIRST_DAY = date(2026, 3, 1)
"""March has a clock change, a true-up for every kWh bank, and one for a twelfth of the money balances."""
ZONE = "America/Los_Angeles"


class _Kind(NamedTuple):
    utility: str
    codes: str
    per_thousand: int
    kw: int = 1
    solar: bool = False
    extra: str = ""


_MIX = (
    _Kind("tdpud", "P10 P12 S10 S12", 200),
    _Kind("tdpud", "P10T P12T S10T S12T", 60),
    _Kind("tdpud", "P10N S10N", 50, solar=True),
    _Kind("tdpud", "P10G P12G S10G S12G", 20, solar=True),
    _Kind("tdpud", "15 E 15X 16 G16 17 13 EV1", 40, 8),
    _Kind("tdpud", "20 21 23 25 26 27 EV2 EV3", 16, 80),
    _Kind("tdpud", "15 20", 4, 8, solar=True),
    _Kind("tdpud", "01", 4, 0, extra="security_light"),
    _Kind("tid", "EV", 200),
    _Kind("tid", "EV", 20, extra="rseap"),
    _Kind("tid", "DG", 76, solar=True),
    _Kind("tid", "DG", 4, solar=True, extra="life_support"),
    _Kind("healdsburg", "D-1 D-4 E-7", 170),
    _Kind("healdsburg", "D-1 E-7", 20, extra="green"),
    _Kind("healdsburg", "D-1 D-4", 20, extra="low_income"),
    _Kind("healdsburg", "D-1 D-4 E-7", 44, solar=True),
    _Kind("healdsburg", "C-1 A-6", 34, 8),
    _Kind("healdsburg", "P-2 E-19", 10, 80),
    _Kind("healdsburg", "C-1", 2, 8, solar=True, extra="aggregation"),
    _Kind("healdsburg", "C-1", 2, 8, extra="aggregation"),
    _Kind("healdsburg", "OL", 2, 0, extra="cobra_head"),
    _Kind("healdsburg", "NM", 2, 0, extra="connected_watts"),
)
_PRICES = {
    "tdpud": {"non_firm_energy": "0.04"},
    "tid": {"srmc_on_peak": "0.07", "srmc_off_peak": "0.03", "rseap_percent": 30, "rseap_kwh": 800, "rseap_credit": 11},
    "healdsburg": {"labor_rate": 150},
}
_SYLLABLES = ["an", "bel", "cor", "da", "el", "fé", "gar", "hal", "is", "jo", "kel", "lo", "mar", "ñu", "or", "son"]
_SHAPES_EACH = 10
_FIRST_ACCOUNT = 7_000_000
_Tables = dict[str, list[dict[str, Any]]]


def build(count: int, *, months: int = 13) -> Took:
    """Load the rate books, prices for some months, and this many services. Returns what `import_records` took."""
    call_command("migrate", verbosity=0)
    call_command("load_tariffs", stderr=io.StringIO())
    tables = _services(range(count), FIRST_DAY)
    for utility, prices in _PRICES.items():
        for each in months_through(add_months(FIRST_DAY, -12), add_months(FIRST_DAY, months)):
            tables["prices"] += [
                {"utility": utility, "name": name, "month": f"{each:%Y-%m}", "value": value}
                for name, value in prices.items()
            ]
        for name, basis, value in (("Made-up state fee", "per_kwh", "0.0003"), ("Made-up tax", "percent", "2.85")):
            surcharge = {"name": name, "basis": basis, "value": value}
            tables["surcharges"].append({"utility": utility, "first_day": FIRST_DAY, **surcharge})
    return _import(tables)


def add_newcomers(count: int, first_day: date) -> QuerySet[Account]:
    """Accounts like the first ones, of which there are at most a thousand, that are ours to bill from a later day."""
    first = (int(Account.objects.latest("number").number) - _FIRST_ACCOUNT) // 1000 * 1000 + 1000
    _import(_services(range(first, first + count), first_day))
    return accounts_from(first, count)


def accounts_from(first: int, count: int) -> QuerySet[Account]:
    return Account.objects.filter(number__range=(str(_FIRST_ACCOUNT + first), str(_FIRST_ACCOUNT + first + count - 1)))


def _services(indexes: range, first_day: date) -> _Tables:
    tables: _Tables = defaultdict(list)
    kinds = _kinds()
    for index in indexes:
        _add_service(tables, index, kinds[index % len(kinds)], first_day)
    return tables


def _import(tables: _Tables) -> Took:
    with TemporaryDirectory() as folder:
        for name, rows in tables.items():
            Path(folder, f"{name}.csv").write_bytes(_csv(rows))
        return command("import_records", folder)


def month(number: int) -> Period:
    return Period(add_months(FIRST_DAY, number - 1), add_months(FIRST_DAY, number))


def shape_of(meter: str) -> str:
    """A meter's number ends with its kW, S for solar or P for plain, and which of ten loads it has."""
    return meter.partition("-")[2]


def day_of_shape(shape: str, day: date) -> dict[str, Wh]:
    kw, solar, variant = int(shape[:-2]), "S" in shape, int(shape[-1])
    count = interval_count(Period(day, day + DAY), 15, ZONE)
    delivered, received = load(day.toordinal() + variant, count, kw=kw, solar_kw=solar * kw * (1 + variant / 2))
    return {"delivered": delivered, "received": received} if solar else {"delivered": delivered}


def add_usage(days: Period) -> None:
    """Store these days for every meter, one day after another as the nightly files would."""
    shapes = {_shape(kind.kw, kind.solar, variant) for kind in _MIX if kind.kw for variant in range(_SHAPES_EACH)}
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")  # no triggers, since this is not timed
        for day in days.dates():
            rows = [
                (shape, channel, pack(wh), int(wh.sum()))
                for shape in sorted(shapes)
                for channel, wh in day_of_shape(shape, day).items()
            ]
            cursor.execute(
                """
                INSERT INTO metering_usageday (meter_id, day, channel, minutes, wh, total_wh)
                SELECT m.id, %s, channel, 15, wh, total FROM metering_meter m
                JOIN unnest(%s::text[], %s::text[], %s::bytea[], %s::bigint[]) AS s(shape, channel, wh, total)
                ON shape = split_part(m.number, '-', 2) ORDER BY m.id
                """,
                [day, *map(list, zip(*rows, strict=True))],
            )
    forget_changes()


def forget_changes() -> None:
    """Empty the change log, as the workers would have by the time of a run."""
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM tariffs_factchange")


def usage_bytes() -> int:
    """The size of stored usage, with its indexes."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_total_relation_size('metering_usageday')")
        return int(cursor.fetchone()[0])


def _kinds() -> list[tuple[_Kind, str]]:
    kinds = []
    for kind in _MIX:
        codes = kind.codes.split()
        kinds += [(kind, codes[turn % len(codes)]) for turn in range(kind.per_thousand)]
    Random(1).shuffle(kinds)
    return kinds


def _shape(kw: int, solar: bool, variant: int) -> str:
    return f"{kw}{'S' if solar else 'P'}{variant}"


@cache
def _residency(utility: str, code: str) -> str:
    return Schedule.objects.get(utility__code=utility, code=code).parsed_rules.residency or ""


def _word(chance: Random) -> str:
    return "".join(chance.choices(_SYLLABLES, k=chance.randint(2, 3))).capitalize()


def _add_service(tables: _Tables, index: int, chosen: tuple[_Kind, str], first_day: date) -> None:
    (kind, code), chance, service = chosen, Random(index), f"S{index:07}"
    tables["services"].append(
        {
            "utility": kind.utility,
            "customer": f"C{index:07}",
            "name": f"{_word(chance)} {_word(chance)}",
            "account": f"{_FIRST_ACCOUNT + index}",
            "service": service,
            "address": f"{chance.randint(1, 9999)} {_word(chance)} {chance.choice(['Street', 'Road', 'Lane'])}",
            "cycle_day": 1,
            "rate": code,
            "first_day": "2020-01-01",
            "billed_through": first_day - DAY,
            "residency": _residency(kind.utility, code),
            "meter": f"M{index:07}-{_shape(kind.kw, kind.solar, chance.randrange(_SHAPES_EACH))}" if kind.kw else "",
            "meter_type": "interval" if kind.kw else "",
            "aggregation": f"Group {index // 1000}" if kind.extra == "aggregation" else "",
        }
    )
    if kind.solar:
        signed = date(2024, chance.randint(1, 12), 15)
        dates = dict.fromkeys(("approved_on", "signed_on", "interconnected_on"), signed)
        tables["agreements"].append({"service": service, "technology": "solar", "capacity_kw": 6, **dates})
    if code == "EV":
        tables["vehicles"].append({"service": service, "kind": "battery", "first_day": "2020-01-01"})
    if not kind.kw:
        tables["equipment"].append({"service": service, "item": kind.extra, "quantity": 3})
    elif kind.extra and kind.extra != "aggregation":
        tables["programs"].append({"service": service, "program": kind.extra, "first_day": first_day})


def _csv(rows: list[dict[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()

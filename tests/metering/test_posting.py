from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from metering import selectors
from metering.importing.posting import NewInterval, NewRead, store_usage
from metering.importing.report import UsageRefused
from metering.models import RegisterRead, UsageDay, UsageImport, UsageProblem

NOON = datetime(2026, 3, 2, 20, tzinfo=UTC)


def interval(**fields):
    return NewInterval(**{"meter": "M-1", "start": NOON, "minutes": 60, "delivered_kwh": Decimal("1.5")} | fields)


def test_intervals_and_reads_are_stored_once(home, shop):
    values = [
        interval(quality="raw"),
        NewRead(meter="M-2", day=date(2026, 3, 1), register="demand", reading=Decimal(3)),
    ]

    assert store_usage(utility=home.utility, values=values).added == 2
    assert store_usage(utility=home.utility, values=values).unchanged == 2

    noon = selectors.intervals_on(home, date(2026, 3, 2))[12]
    assert (noon.delivered_wh, noon.delivered_quality, noon.received_wh) == (1500, "raw", None)
    assert RegisterRead.objects.get().day == date(2026, 3, 1)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"delivered_kwh": Decimal(-1)}, "negative"),
        ({"delivered_kwh": Decimal("NaN")}, "not a number"),
        ({"delivered_kwh": Decimal("1e30")}, "too large"),
        ({"delivered_kwh": None}, "neither"),
        ({"meter": "M-9"}, "no meter on record"),
        ({"minutes": 7}, "lasts 7 minutes"),
        ({"minutes": 10**12}, "1 minute to a day"),
        ({"quality": "good"}, "quality"),
        ({"start": NOON.replace(tzinfo=None)}, "offset"),
        ({"start": NOON.replace(year=2150)}, "future"),
        ({"start": NOON.replace(year=9999)}, "year"),
    ],
)
def test_one_bad_value_refuses_them_all(home, fields, words):
    with pytest.raises(UsageRefused, match=words) as refusal:
        store_usage(utility=home.utility, values=[interval(start=NOON.replace(hour=9)), interval(**fields)])

    assert [problem.row for problem in refusal.value.problems] == [2]
    assert not any(model.objects.exists() for model in (UsageDay, UsageImport, UsageProblem))

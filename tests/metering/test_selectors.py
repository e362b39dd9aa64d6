from datetime import date

from meterbook.periods import Period
from metering import selectors
from metering.models import Meter
from tests import factories

MARCH = Period(date(2026, 3, 1), date(2026, 4, 1))


def test_a_missing_day_is_none_and_a_partial_one_is_incomplete(home):
    factories.usage(home.meter, "2026-03-01", "2026-03-01", delivered=100, received=10)
    factories.usage(home.meter, "2026-03-03", "2026-03-03", delivered=lambda day, hour: None if hour < 1 else 100)

    first, second, third = selectors.usage_by_day(home, MARCH)[:3]

    assert (first.delivered_wh, first.received_wh, first.complete) == (9600, 960, True)
    assert (second.delivered_wh, second.complete) == (None, False)
    assert (third.delivered_wh, third.received_wh, third.complete) == (9200, None, False)
    assert selectors.days_with_usage(home) == Period(date(2026, 3, 1), date(2026, 3, 4))


def test_a_month_adds_up_across_an_exchange_from_a_register_to_intervals(shop):
    shop.installations.update(last_day=date(2026, 3, 10))
    new = Meter.objects.create(utility=shop.utility, number="NEW")
    shop.installations.create(meter=new, first_day=date(2026, 3, 11))
    factories.read(shop.meter, "2026-03-01", delivered=99_990)
    factories.read(shop.meter, "2026-03-11", delivered=11)
    factories.usage(new, "2026-03-05", "2026-03-31", delivered=1000, minutes=60)

    (march,) = selectors.usage_by_month(shop, MARCH)

    assert march.delivered_wh == 21 * 40 * 1000 + 21 * 24 * 1000  # the new meter's days before it was set are not ours
    assert march.complete and march.from_reads
    assert [read.reading for read in selectors.register_reads(shop, MARCH)] == [99_990, 11]


def test_reads_are_shared_between_months_without_losing_a_wh(shop):
    factories.read(shop.meter, "2026-02-26", delivered=0)
    factories.read(shop.meter, "2026-03-05", delivered=1)

    february, march = selectors.usage_by_month(shop, Period(date(2026, 2, 1), MARCH.end))

    assert (february.delivered_wh, march.delivered_wh) == (17_142, 22_858)


def test_the_day_that_the_clocks_go_back_has_25_hours(home):
    factories.usage(home.meter, "2026-11-01", "2026-11-01", delivered=5, minutes=60)

    hours = selectors.intervals_on(home, date(2026, 11, 1))

    assert len(hours) == 25
    assert [hour.start.isoformat()[11:] for hour in hours[1:3]] == ["01:00:00-07:00", "01:00:00-08:00"]
    assert (hours[0].delivered_quality, hours[0].received_wh) == ("actual", None)

"""The rate sheet page."""

from desk.roles import CUSTOMER_SERVICE
from tariffs.models import Schedule
from tests import factories as make
from tests.tariffs.pages import words


def sheet(client, code, on):
    return client.get(f"/admin/tariffs/schedule/{Schedule.objects.get(code=code).pk}/sheet/?on={on}")


def test_a_sheet_shows_the_version_of_its_date_and_how_it_differs(signed_in):
    client = signed_in(CUSTOMER_SERVICE, make.utility("tid"))
    page = words(sheet(client, "DG", "2026-12-31"))
    assert "From Jan 1, 2026 through Dec 31, 2026" in page
    assert "Energy, on-peak (summer) $0.1294 per kWh in on peak hours Schedule DG, Rates" in page
    assert "Customer charge › Price $22.00 $26.00 +18.2%" in page
    assert "Memorial Day Last Monday of May Mon, May 25, 2026" in page
    assert "The service needs an interconnected agreement." in page
    assert "$30.00 a month" in words(sheet(client, "DG", "2027-01-01"))
    assert "no approved version on Dec 31, 2024" in words(sheet(client, "DG", "2024-12-31"))
    assert "Enter a valid date" in words(sheet(client, "DG", "soon"))


def test_the_grid_has_each_seasons_week_to_the_minute(signed_in):
    page = sheet(signed_in(CUSTOMER_SERVICE, make.utility("healdsburg")), "E-19", "2026-06-01").text
    assert page.count('title="peak, 14:30 to 18:30"') == 6  # Monday to Saturday, in summer
    assert page.count('title="partial peak, 08:30 to 21:30"') == 6  # and in winter
    assert page.count('title="off peak, 00:00 to 24:00"') == 4  # Sundays and holidays, in both


def test_a_code_that_shares_prices_shows_net_metering_only_if_it_nets(signed_in):
    client = signed_in(CUSTOMER_SERVICE, make.utility("tdpud"))
    assert "kWh bank" in words(sheet(client, "P10N", "2026-06-01"))
    plain = words(sheet(client, "P12", "2026-06-01"))
    assert "$0.1976 per kWh" in plain and "kWh bank" not in plain
    for schedule in Schedule.objects.all():
        assert "Prices" in words(sheet(client, schedule.code, "2026-06-01"))

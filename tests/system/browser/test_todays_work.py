from datetime import date

from playwright.sync_api import expect

from desk import roles
from tests import factories
from tests.staff import staff


def test_a_large_utilitys_slow_counts_arrive_by_themselves(page, sign_in, settings, monkeypatch):
    settings.METERBOOK_TODAY = date(2026, 3, 10)
    monkeypatch.setattr("desk.today._MANY_SERVICES", 0)
    utility = factories.utility("tid")
    factories.agreement(factories.service(utility, "DG"))
    sign_in(staff(roles.CLERK, utility))
    expect(page.locator("#cycles-count")).to_contain_text("1 service to bill")
    expect(page.locator("#prices")).to_contain_text("SRMC off-peak")
    expect(page.get_by_text("Counting")).to_have_count(0)
    expect(page.get_by_role("combobox", name="Lookup")).to_be_focused()

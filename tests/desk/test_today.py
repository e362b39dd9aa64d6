from datetime import date

import pytest

from accounts.models import AggregationGroup
from billing.runs import create_run, run_now
from billing.selectors.prices_needed import prices_needed
from desk import roles
from desk.today import cycles_due
from tests import factories
from tests.pages import part_of
from tests.staff import staff

pytestmark = pytest.mark.usefixtures("in_march")


def due(utility):
    return {cycle.cycle_day: cycle.services for cycle in cycles_due([utility])}


def test_a_cycle_is_due_until_each_service_is_drafted_or_held(tid):
    factories.service(tid, "EV", cycle_day=10, billed_through="2026-02-09")
    factories.service(tid, "EV", cycle_day=11, billed_through="2026-02-10")
    factories.service(tid, "EV", cycle_day=20, billed_through="2026-02-19", last_day="2026-03-02")
    factories.service(tid, "EV", billed_through="2026-01-31", last_day="2026-01-31")
    factories.service(tid, "EV", first_day="2026-02-25", billed_through=None)  # Its few days join the next bill.
    for _ in range(2):
        factories.usage(factories.service(tid, "EV").meter, "2026-01-01", "2026-02-28", delivered=1, minutes=60)
    assert due(tid) == {1: 2, 10: 1, 20: 1}
    run_now(utility=tid, through=date(2026, 2, 28))
    assert due(tid) == {10: 1, 20: 1}
    run_now(utility=tid, through=date(2026, 3, 9))
    assert due(tid) == {}


def test_a_due_cycle_lists_its_services(home, sees):
    assert "Cycle 1 Feb 28, 2026 1" in part_of(sees(roles.CLERK, home, "/admin/"), "cycles")
    assert "Made-up Caller" in sees(roles.CLERK, home, f"/admin/cycles/{home.utility_id}/1/")


def test_holds_and_prices_lead_to_their_cures(tid, sees):
    service = factories.service(tid, "DG")
    factories.agreement(service)
    factories.publish(tid, "srmc_on_peak", "0.05", "2026-02", "2026-03")
    factories.publish(tid, "srmc_off_peak", "0.03", "2026-02")
    run_now(utility=tid, through=date(2026, 2, 28))
    page = sees(roles.CLERK, service, "/admin/")
    assert "Missing usage 1" in part_of(page, "holds")
    assert part_of(page, "prices").endswith("Mar 2026 SRMC off-peak Enter")
    assert f"enter/?utility={tid.pk}&amp;month=2026-03" in page
    assert "Enter" not in part_of(sees(roles.AUDITOR, service, "/admin/"), "prices")


def test_a_run_shows_until_it_is_done(home, sees):
    create_run(utility=home.utility)
    assert part_of(sees(roles.CLERK, home, "/admin/"), "runs").endswith("0 of 1")


def test_the_surcharge_warning_stays_until_the_utility_answers(client, home, sees):
    assert "has entered no taxes or surcharges" in sees(roles.SUPERVISOR, home, "/admin/")
    client.post("/admin/tariffs/surcharge/none/", {"utility": home.utility_id})
    assert "has entered no taxes or surcharges" not in sees(roles.SUPERVISOR, home, "/admin/")


def test_a_pretended_date_is_announced(settings, home, sees):
    assert "as if today were <strong>Mar 10, 2026" in sees(roles.CLERK, home)
    settings.METERBOOK_TODAY = None
    assert "as if today were" not in sees(roles.CLERK, home)


def test_the_menu_opens_on_a_roles_own_jobs(client, tid):
    def unfolded(role):
        client.force_login(staff(role, tid))
        menu = client.get("/admin/").context["sidebar_navigation"]
        return [job["title"] for job in menu if job["title"] and not job["collapsible"]]

    assert unfolded(roles.CUSTOMER_SERVICE) == ["Customers"]
    assert unfolded(roles.RATE_ANALYST) == ["Customers", "Rates"]
    assert unfolded(roles.CLERK) == ["Customers", "Billing", "Meter data", "Money", "Collections"]


def test_a_large_utilitys_page_opens_before_its_slow_counts(monkeypatch, home, sees):
    monkeypatch.setattr("desk.today._MANY_SERVICES", 1)
    assert part_of(sees(roles.CLERK, home, "/admin/"), "cycles-count") == "Cycles due 1 1 service to bill"
    factories.service(home.utility, "D-1")
    page = sees(roles.CLERK, home, "/admin/")
    assert part_of(page, "cycles-count") == "Cycles due … Counting"
    assert [part_of(page, each).split()[-1] for each in ("cycles", "prices", "waiting")] == ["Counting…"] * 3
    assert "Cycle 1 Feb 28, 2026 2" in part_of(sees(roles.CLERK, home, "/admin/", whole=""), "cycles")


def test_a_price_is_needed_only_while_some_service_of_that_utility_uses_it(tid, healdsburg):
    def names(utility):
        return [each.name for each in prices_needed(utility, date(2026, 3, 31))]

    home, shop = factories.service(tid, "EV"), factories.service(healdsburg, "C-1")
    home.enrollments.create(program="rseap", first_day=date(2025, 1, 1), last_day=date(2025, 12, 31))
    assert (names(tid), names(healdsburg)) == ([], [])
    home.enrollments.create(program="rseap", first_day=date(2026, 3, 1))
    factories.publish(tid, "rseap_kwh", 800, "2025-01")
    shop.memberships.create(
        group=AggregationGroup.objects.create(utility=healdsburg, name="Made-up"), first_day=date(2026, 1, 1)
    )
    assert (names(tid), names(healdsburg)) == (["rseap_credit", "rseap_percent"], ["labor_rate"])

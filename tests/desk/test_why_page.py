from datetime import date

from billing.runs import run_now
from desk import roles
from tests import factories
from tests.pages import part_of

FEBRUARY_28 = date(2026, 2, 28)


def why(service):
    return f"/admin/service/{service.pk}/why/"


def test_a_bill_against_the_one_before(home, sees):
    run_now(utility=home.utility, through=FEBRUARY_28, approve=True)
    answer = part_of(sees(roles.CUSTOMER_SERVICE, home, why(home)), "answer")
    # Three days fewer are 36 kWh, at January's $68.27 for 372.
    for words in (
        "This bill is $95.37 higher than the one before. The main reason: Use was 24 kWh a day, against 12 before.",
        "Days This bill covers 28 days, against 31 before. -$6.61",
        "More of the energy fell in a higher-priced tier.",
        "+$101.98 Time of use Made no difference. $0.00 Prices Made no difference. $0.00",
    ):
        assert words in answer


def test_a_bill_against_last_years_shows_the_new_prices(tid, in_march, sees):
    service = factories.service(tid, "DG", billed_through="2024-12-31")
    factories.agreement(service)
    factories.usage(service.meter, "2025-01-01", "2026-01-31", delivered=lambda _, hour: 1000 * (hour < 1), received=0)
    run_now(utility=tid, through=date(2026, 1, 31), approve=True)
    answer = part_of(sees(roles.CUSTOMER_SERVICE, service, why(service), against="year"), "answer")
    # 124 kWh off-peak and 4 kW in both Januaries: $22.00 + $9.29 + $10.20, then $26.00 + $7.71 + $13.60.
    for words in (
        "This bill is $5.82 higher than last year's.",
        "Usage Made no difference.",
        "Energy: $0.0622 per kWh, against $0.0749 before. -$1.58",
        "Demand: $3.40 per kW, against $2.55 before. +$3.40",
        "Customer charge: $26.00 per month, against $22.00 before. +$4.00",
    ):
        assert words in answer


def test_a_new_season_is_named(tid, in_march, sees):
    service = factories.service(tid, "DG", billed_through="2025-10-31")
    factories.agreement(service)
    factories.usage(service.meter, "2025-11-01", "2025-12-31", delivered=lambda _, hour: 1000 * (hour < 1), received=0)
    run_now(utility=tid, through=date(2025, 12, 31), approve=True)
    answer = part_of(sees(roles.CUSTOMER_SERVICE, service, why(service)), "answer")
    # 120 kWh came to $13.46, and 124 to $9.29. The extra day's 4 kWh account for $0.45.
    assert "The season changed. Energy: $0.0749 per kWh, against $0.1122 before. -$4.62" in answer


def test_with_nothing_to_compare_the_page_says_so(home, sees):
    assert "no bills yet" in sees(roles.CUSTOMER_SERVICE, home, why(home))
    run_now(utility=home.utility, through=FEBRUARY_28, approve=True)
    assert "first bill" in sees(roles.CUSTOMER_SERVICE, home, why(home), bill=home.bills.earliest("last_day").pk)
    assert "no bill here from a year before" in sees(roles.CUSTOMER_SERVICE, home, why(home), against="year")


def test_a_life_support_discount_that_ended_is_only_a_discount_to_most(tid, in_march, sees):
    service = factories.service(tid, "EV")
    service.vehicles.create(kind="battery", first_day=service.first_day)
    service.enrollments.create(program="life_support", first_day=date(2025, 1, 1), last_day=date(2026, 1, 31))
    factories.usage(service.meter, "2026-01-01", "2026-02-28", delivered=500, minutes=60)
    run_now(utility=tid, through=FEBRUARY_28, approve=True)
    assert "Life support, on-peak took off nothing" in sees(roles.CLERK, service, why(service))
    page = sees(roles.CUSTOMER_SERVICE, service, why(service))
    assert "Discount took off nothing" in page
    assert "life support" not in page.lower()


def test_a_surplus_so_far_is_priced_at_the_months_published_so_far(solar_home, sees):
    assert "no price for it has been entered" in sees(roles.CUSTOMER_SERVICE, solar_home, why(solar_home))
    factories.publish(solar_home.utility, "non_firm_energy", "0.04", "2026-01")
    factories.publish(solar_home.utility, "non_firm_energy", "0.06", "2026-02")
    so_far = part_of(sees(roles.CUSTOMER_SERVICE, solar_home, why(solar_home)), "true-up")
    assert "Jan 2026 372 kWh 744 kWh -372 kWh 372 kWh" in so_far
    assert "If the year ended with the last bill $35.40 credit" in so_far  # 708 kWh at 5 cents


def test_a_net_consumer_sees_what_the_true_up_would_ask(home, sees):
    factories.agreement(home)
    factories.usage(home.meter, "2026-01-01", "2026-02-28", delivered=None, received=0, minutes=60)
    run_now(utility=home.utility, through=FEBRUARY_28, approve=True)
    so_far = part_of(sees(roles.CUSTOMER_SERVICE, home, why(home)), "true-up")
    assert "The year ends on Jun 30, 2026" in so_far
    assert "$231.91 to pay" in so_far  # $68.27 + $163.64 of energy

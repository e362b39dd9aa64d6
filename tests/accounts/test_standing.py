"""Facts that come later hold the periods that have an ineligible day."""

import subprocess
import sys

import pytest

from accounts.eligibility.standing import first_breach
from accounts.fact_loading import load_facts
from meterbook.periods import Period
from tariffs.book_loading import load_book
from tests import factories as make
from tests.factories import day

pytestmark = pytest.mark.django_db
MARCH = Period.inclusive(day("2026-03-01"), day("2026-03-31"))


def in_march(service):
    breach = first_breach(load_facts([service.pk])[service.pk], load_book(service.utility), MARCH)
    return breach and (breach.rule, breach.day.isoformat())


def test_a_vehicle_counts_through_its_last_day():
    service = make.service(make.utility("tid"), "EV")
    service.vehicles.create(kind="battery", first_day="2020-01-01", last_day="2026-03-31")
    assert in_march(service) is None
    service.vehicles.update(last_day="2026-03-30")
    assert in_march(service) == ("vehicle-required", "2026-03-31")


def test_each_day_is_checked_against_its_own_rate():
    service = make.service(make.utility("tid"), "EV")
    service.vehicles.create(kind="battery", first_day="2020-01-01", last_day="2026-03-14")
    make.agreement(service, "2026-03-15")
    make.change_rate(service, "2026-03-15", "DG")
    assert in_march(service) is None
    service.vehicles.update(last_day="2026-03-13")
    assert in_march(service) == ("vehicle-required", "2026-03-14")


def test_an_expansion_or_an_ended_agreement():
    service = make.service(make.utility("tdpud"), "P10G")
    agreement = make.agreement(service, capacity_kw=40)
    added = agreement.facilities.create(technology="storage", capacity_kw="9.999", first_day="2026-03-10")
    assert in_march(service) is None
    added.capacity_kw = 10
    added.save()
    assert in_march(service) == ("capacity-limit", "2026-03-10")
    service.interconnections.update(last_day="2026-03-05")
    assert in_march(service) == ("agreement-required", "2026-03-06")


def test_generation_on_a_charging_rate():
    service = make.service(make.utility("tdpud"), "EV1")
    make.agreement(service, "2026-04-01")
    assert in_march(service) is None
    service.interconnections.update(interconnected_on="2026-03-31")
    assert in_march(service) == ("no-self-generation", "2026-03-31")


def test_watts_over_the_limit():
    service = make.service(make.utility("healdsburg"), "NM", meter=None)
    service.equipment.create(item="connected_watts", quantity=900, first_day="2020-01-01")
    assert in_march(service) is None
    service.equipment.create(item="connected_watts", quantity=901, first_day="2026-03-20")
    assert in_march(service) == ("connected-load-limit", "2026-03-20")


def test_a_grandfathered_customer_stays_so_after_a_change_of_residency():
    service = make.service(make.utility("tdpud"), "P10")
    make.agreement(service, "2026-02-10", approved_on="2025-12-01", signed_on="2026-02-01")
    make.change_rate(service, "2026-02-10", "P10N")
    service.residencies.create(first_day="2026-03-05", status="non_permanent")
    assert in_march(service) is None


def test_days_that_the_old_system_billed_are_not_checked():
    service = make.service(make.utility("tid"), "DG", billed_through="2026-03-14")
    make.agreement(service, "2026-03-15")
    assert in_march(service) is None


def test_the_rules_import_no_django():
    code = "import sys, accounts.eligibility.standing; sys.exit('django' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

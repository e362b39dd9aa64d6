"""Each rule on both sides of its boundary, through the services that the admin and the API use."""

import threading

import pytest
from django.db import connection

from accounts.eligibility import guard, services
from accounts.eligibility.breaches import NotEligible
from accounts.eligibility.guard import guarded
from accounts.eligibility.selectors import programs_for, rate_on, rates_for
from accounts.models import Residency
from tests import factories as make
from tests.factories import day

pytestmark = pytest.mark.django_db


def refusal(change, **arguments):
    """The rule that refuses a change, or None if it is made."""
    arguments = {name: day(value) if name.endswith("_day") else value for name, value in arguments.items()}
    try:
        change(**arguments)
    except NotEligible as refused:
        return refused.rule
    return None


def assign(service, code, first_day="2026-07-01", **more):
    return refusal(services.assign_rate, service=service, code=code, first_day=first_day, attested=True, **more)


def reside(service, status, first_day):
    return refusal(services.change_residency, service=service, status=status, first_day=first_day, attested=True)


def test_one_permanent_location(tdpud):
    home = make.service(tdpud, "P10", last_day="2026-06-30")
    cabin = make.service(tdpud, "S10", account=home.account)
    assert reside(cabin, "permanent", "2026-06-30") == "one-permanent-location"
    assert reside(cabin, "permanent", "2026-07-01") is None
    assert refusal(services.set_last_day, service=home, last_day=None) == "one-permanent-location"


def test_permanent_status_moves_in_one_step(tdpud):
    home = make.service(tdpud, "P10")
    cabin = make.service(tdpud, "S12T", account=home.account)
    services.move_permanent_status(leaving=home, taking=cabin, first_day=day("2026-05-10"), attested=True)
    codes = [rate_on(service, day(on)).code for on in ("2026-05-09", "2026-05-10") for service in (home, cabin)]
    assert codes == ["P10", "S12T", "S10", "P12T"]


@pytest.mark.parametrize(
    ("had", "code", "rule"),
    [("P10", "P10T", None), ("P10", "S10T", "residency-mismatch"), ("S10", "P10T", "residency-mismatch")],
)
def test_residency_and_code_agree(tdpud, had, code, rule):
    assert assign(make.service(tdpud, had), code) == rule


def test_a_backdated_residency_switches_a_later_rate_too(tdpud):
    service = make.service(tdpud, "P10")
    assign(service, "P10T")
    assert reside(service, "non_permanent", "2026-03-01") is None
    assert rate_on(service, day("2026-07-01")).code == "S10T"


@pytest.mark.parametrize(
    ("had", "code", "agreement", "rule"),
    [
        ("P10", "P10G", None, "agreement-required"),
        ("P10", "P10G", {"interconnected_on": "2026-07-02"}, "agreement-required"),
        ("P10", "P10G", {"interconnected_on": "2026-07-01"}, None),
        ("P10", "P10G", {"last_day": "2026-06-30"}, "agreement-required"),
        ("S10", "S10N", {"approved_on": "2025-11-01", "signed_on": "2025-12-31"}, None),
        ("S10", "S10N", {"approved_on": "2025-11-01", "signed_on": "2026-01-01"}, "nem-closed"),
        ("P10", "P10N", {"approved_on": "2025-12-31", "signed_on": "2026-05-31"}, None),
        ("P10", "P10N", {"approved_on": "2025-12-31", "signed_on": "2026-06-01"}, "nem-closed"),
        ("P10", "P10N", {"approved_on": "2026-01-01", "signed_on": "2026-02-01"}, "nem-closed"),
        ("P10", "P10N", {"approved_on": None, "signed_on": None}, "nem-closed"),
        ("P10", "P10G", {"capacity_kw": "49.999"}, None),
        ("P10", "P10G", {"capacity_kw": 50}, "capacity-limit"),
        ("20", "25", {"capacity_kw": 1000}, None),
        ("20", "25", {"capacity_kw": "1000.001"}, "capacity-limit"),
        ("20", "25", {"technology": "wind"}, None),
        ("20", "25", {"technology": "storage"}, "technology-not-eligible"),
        ("P10", "P10G", {"technology": "storage"}, None),
        ("20", "EV2", None, None),
        ("20", "EV2", {}, "no-self-generation"),
        ("20", "EV2", {"last_day": "2026-06-30"}, None),
    ],
)
def test_rules_on_an_agreement(tdpud, had, code, agreement, rule):
    service = make.service(tdpud, had)
    if agreement is not None:
        make.agreement(service, **{"interconnected_on": "2026-06-15"} | agreement)
    assert assign(service, code) == rule
    assert rate_on(service, day("2026-07-01")).code == (had if rule else code)


def test_no_return_to_net_metering(tdpud):
    service = make.service(tdpud, "P10N")
    make.agreement(service)
    assert assign(service, "P10", "2026-02-01") is None
    assert assign(service, "P10N", "2026-03-01") is None
    assert assign(service, "P10G", "2026-04-01") is None
    assert assign(service, "P10", "2026-05-01") is None
    assert assign(service, "P10N", "2029-01-01") == "no-return-to-nem"


def test_no_new_lights(tdpud):
    assert assign(make.service(tdpud, "15"), "01") == "no-new-lights"
    lights = make.service(tdpud, "01", meter=None)
    lights.equipment.create(item="security_light", quantity=2, first_day=lights.first_day)
    count = {"service": lights, "item": "security_light", "first_day": "2026-04-01"}
    assert refusal(services.set_equipment, quantity=3, **count) == "no-new-lights"
    assert refusal(services.set_equipment, quantity=1, **count) is None
    buyer = {"account": lights.account, "number": "B", "cycle_day": 1, "first_day": day("2026-05-01"), "code": "01"}
    with pytest.raises(NotEligible, match="no-new-lights"):
        services.open_service(**buyer)


def test_one_move_to_the_general_rate_a_year(tdpud):
    service = make.service(tdpud, "P10T")
    assert assign(service, "P10", "2026-03-01") is None
    assert assign(service, "P10T", "2026-04-01") is None
    reside(service, "non_permanent", "2026-06-01")
    assert assign(service, "S12", "2027-02-28") == "rate-change-too-soon"
    assert assign(service, "S12", "2027-02-28", mutual_agreement="A letter") == "rate-change-too-soon"
    assert assign(service, "S12", "2027-03-01") is None
    assert assign(service, "S10T", "2026-05-01") == "residency-mismatch"


@pytest.mark.parametrize(
    ("rates", "first_day", "more", "allowed"),
    [
        (("D-1", "E-7", "D-1"), "2027-01-31", {}, False),
        (("D-1", "E-7", "D-1"), "2027-02-01", {}, True),
        (("D-1", "E-7", "D-1"), "2026-03-01", {"mutual_agreement": "A letter"}, True),
        (("D-1", "D-4", "E-7"), "2026-03-01", {}, True),
        (("E-7", None, "D-1"), "2026-01-02", {}, True),
        (("D-1", "A-6", "C-1"), "2027-01-31", {}, False),
        (("D-1", "P-2", "E-19"), "2027-01-31", {}, False),
        (("D-1", "E-19", "A-6"), "2027-01-31", {}, False),
        (("D-1", "E-19", "A-6"), "2026-03-01", {"by_utility": True}, True),
        (("C-1", None, "A-6"), "2026-12-31", {}, False),
        (("C-1", None, "A-6"), "2027-01-01", {}, True),
        (("C-1", None, "A-6"), "2026-06-01", {"mutual_agreement": "A letter"}, True),
        (("OL", None, "C-1"), "2026-12-31", {"mutual_agreement": "A letter"}, False),
        (("NM", None, "C-1"), "2026-12-31", {"mutual_agreement": "A letter"}, False),
        (("NM", None, "C-1"), "2027-01-01", {}, True),
    ],
)
def test_time_on_a_rate(healdsburg, rates, first_day, more, allowed):
    service = make.service(healdsburg, rates[0], first_day="2026-01-01", billed_through=None)
    if rates[1]:
        make.change_rate(service, "2026-02-01", rates[1])
    assert assign(service, rates[2], first_day, **more) == (None if allowed else "rate-change-too-soon")


def test_a_converted_services_time_counts_from_its_first_day(healdsburg):
    service = make.service(healdsburg, "C-1", first_day="2025-03-01")
    assert assign(service, "A-6", "2026-02-28") == "rate-change-too-soon"
    assert assign(service, "A-6", "2026-03-01") is None


def test_a_backdated_change_may_not_spoil_a_later_one(healdsburg):
    service = make.service(healdsburg, "D-1")
    assign(service, "D-4", "2026-09-01")
    assert assign(service, "E-7", "2026-02-01") == "rate-change-too-soon"


@pytest.mark.parametrize(("watts", "rule"), [(900, None), (901, "connected-load-limit")])
def test_connected_load(healdsburg, watts, rule):
    service = make.service(healdsburg, "C-1")
    service.equipment.create(item="connected_watts", quantity=watts, first_day="2026-07-01")
    assert assign(service, "NM") == rule


@pytest.mark.parametrize("kind", ["battery", "plug_in_hybrid", "hybrid", "low_speed", "motorcycle"])
def test_a_vehicle_that_plugs_in(kind):
    service = make.service(make.utility("tid"), "DG")
    make.agreement(service)
    services.add_vehicle(service=service, kind=kind, first_day=day("2026-07-01"))
    assert assign(service, "EV", "2026-06-30") == "vehicle-required"
    assert assign(service, "EV") == (None if kind in ("battery", "plug_in_hybrid") else "vehicle-required")


@pytest.mark.parametrize(
    ("code", "kv", "program", "rule"),
    [
        ("P-2", "12.001", "primary_service", None),
        ("P-2", 12, "primary_service", "voltage-too-low"),
        ("E-19", None, "primary_service", "voltage-too-low"),
        ("C-1", 21, "primary_service", "program-not-offered"),
        ("C-1", None, "low_income", "program-not-offered"),
        ("D-1", None, "low_income", None),
        ("D-1", None, "life_support", "program-not-offered"),
    ],
)
def test_programs(healdsburg, code, kv, program, rule):
    service = make.service(healdsburg, code, voltage_kv=kv)
    assert refusal(services.enroll, service=service, program=program, first_day="2026-07-01", attested=True) == rule
    assert service.enrollments.count() == (rule is None)


def test_a_program_ends_with_the_rate_that_offered_it(healdsburg):
    service = make.service(healdsburg, "D-1")
    for program in ("green", "low_income"):
        services.enroll(service=service, program=program, first_day=day("2026-02-01"), attested=True)
    assign(service, "C-1")
    assert dict(service.enrollments.values_list("program", "last_day")) == {
        "green": None,
        "low_income": day("2026-06-30"),
    }


def test_only_some_rates_are_billed_in_advance(healdsburg):
    assert assign(make.service(healdsburg, "D-1"), "D-1", advance_months=3) == "program-not-offered"
    assert assign(make.service(healdsburg, "NM", meter=None), "NM", advance_months=3) is None


def test_members_share_a_cycle_and_join_between_periods(healdsburg):
    group = healdsburg.aggregations.create(name="Vineyard")

    def join(service, first_day):
        return refusal(services.join_aggregation, service=service, group=group, first_day=first_day, attested=True)

    assert join(make.service(healdsburg, "P-2"), "2026-02-01") is None
    assert join(make.service(healdsburg, "D-1", cycle_day=18), "2026-02-18") == "aggregation-cycle"
    assert join(make.service(healdsburg, "OL"), "2026-02-01") == "program-not-offered"
    with pytest.raises(services.BadChange, match="between periods"):
        join(make.service(healdsburg, "D-1"), "2026-02-02")


def test_a_later_fact_is_accepted_and_says_what_it_holds(tdpud):
    service = make.service(tdpud, "P10G")
    agreement = make.agreement(service, capacity_kw=40)
    with guarded(service) as verdict:
        agreement.facilities.create(technology="solar", capacity_kw=10, first_day="2026-05-01")
    assert (verdict.holds[service.pk].rule, verdict.holds[service.pk].day) == ("capacity-limit", day("2026-05-01"))
    assert reside(service, "non_permanent", "2026-06-01") is None


def test_a_correction_that_makes_the_rate_wrong_from_the_start_is_refused(tdpud):
    service = make.service(tdpud, "P10G")
    agreement = make.agreement(service, capacity_kw=40)
    with pytest.raises(NotEligible, match=r"under 50 kW.*has 55 kW.*capacity-limit: Appendix G"), guarded(service):
        agreement.facilities.update(capacity_kw=55)
    assert agreement.facilities.get().capacity_kw == 40


def test_conditions_are_asked_for_and_kept(healdsburg, admin_user):
    change = {"service": make.service(healdsburg, "D-1"), "code": "D-4", "first_day": day("2026-07-01")}
    with pytest.raises(services.NotAttested, match="electric heat"):
        services.assign_rate(**change)
    assert change["service"].rates.count() == 1
    assigned = services.assign_rate(**change, attested=True, by=admin_user)
    assert assigned.attested_by == admin_user
    assert "electric heat" in assigned.attestations[-1]["text"]


def test_every_rate_is_listed_with_its_answer(tdpud):
    service = make.service(tdpud, "P10T")
    assign(service, "P10", "2026-03-01")
    assign(service, "P10T", "2026-04-01")
    listed = {option.code: option for option in rates_for(service, day("2026-07-01"))}
    assert listed.keys() == set(tdpud.schedules.values_list("code", flat=True))
    assert [code for code, option in listed.items() if option.current] == ["P10T"]
    assert listed["P12T"].summary == "Eligible"
    assert listed["P10"].summary == "Not until Mar 1, 2027"
    assert listed["S10"].not_until is None
    assert "needs an interconnected agreement" in listed["P10G"].summary
    assert "permanent resident" in listed["P12T"].conditions[-1].text
    for code, option in listed.items():
        if not option.eligible:
            assert assign(service, code) == option.breaches[0].rule


def test_every_program_is_listed_with_its_answer(healdsburg):
    service = make.service(healdsburg, "D-1")
    service.enrollments.create(program="low_income", first_day="2026-01-15")
    listed = {o.code: (o.eligible, o.current) for o in programs_for(service, day("2027-01-14"))}
    assert listed == {"low_income": (True, True), "green": (True, False), "primary_service": (False, False)}
    assert not any(option.current for option in programs_for(service, day("2027-01-15")))


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("locked", "permanent_homes"), [(True, 1), (False, 2)])
def test_two_clerks_at_once(tdpud, monkeypatch, locked, permanent_homes):
    """Each clerk waits after the check for the other to get as far. Only the lock keeps the other from doing so."""
    first = make.service(tdpud, "S10")
    second = make.service(tdpud, "S10", account=first.account)
    both_checked, judge = threading.Barrier(2), guard.judge

    def judge_and_wait(*arguments):
        verdict = judge(*arguments)
        try:
            both_checked.wait(timeout=1 if locked else 30)
        except threading.BrokenBarrierError:
            assert locked
        return verdict

    def clerk(service):
        try:
            reside(service, "permanent", "2026-07-01")
        finally:
            connection.close()

    monkeypatch.setattr(guard, "judge", judge_and_wait)
    if not locked:
        monkeypatch.setattr(guard, "_lock_customers", lambda customer_ids: None)
    clerks = [threading.Thread(target=clerk, args=(service,)) for service in (first, second)]
    for thread in clerks:
        thread.start()
    for thread in clerks:
        thread.join()
    assert Residency.objects.filter(status="permanent").count() == permanent_homes

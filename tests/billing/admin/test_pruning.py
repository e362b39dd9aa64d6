"""Pruning old intervals: what goes, what stays, and all that comes after it. A day of 10 kWh on P10 is $1.976."""

from decimal import Decimal

import pytest
from django.urls import reverse

from accounts.models import ChangeRequest
from billing.models import Correction, Hold, LeftAsIssued, Recheck
from billing.pruning import batches
from billing.runs import review_changes
from billing.statements import document_pdf
from billing.tasks import pruning as tasks
from desk import bill_pairs, roles
from meterbook import ui
from meterbook.periods import Period
from metering import exporting, selectors
from metering.models import UsageDay
from studies.best_rate import best_rate
from tariffs.models import FactChange, Utility
from tests import factories as made
from tests.billing.admin import town
from tests.billing.admin.pages import buttons, follow, links, press, rows, show, words
from tests.billing.admin.test_looking_back import NEW, bigtown  # noqa: F401
from tests.lifecycle.stories import with_peaks
from tests.metering.files import HEADER, load
from tests.worked import bills, held, rebill, run, true_ups

day = made.day
TODAY = day("2028-06-15")


@pytest.fixture
def prune(settings, monkeypatch):
    """Run the daily task, with a setting that keeps 2026 from the first of a month, or nothing of 2026 at all."""
    settings.METERBOOK_TODAY = TODAY
    monkeypatch.setattr(tasks.prune_meters, "delay", tasks.prune_meters)

    def prune(utility, from_month=15):
        settings.METERBOOK_TODAY = TODAY
        Utility.objects.filter(pk=utility.pk).update(keep_intervals_months=30 - from_month)
        tasks.prune_usage()

    return prune


def kept_from(service):
    return str(service.meter.usage_days.order_by("day").values_list("day", flat=True).first())


def billed_home(utility, **fields):
    """Billed from January through August."""
    service = town.home(utility, through="2026-08-31", **fields)
    run(service, "2026-08-31")
    return service


def recheck(service, first_day):
    Recheck.objects.create(service=service, first_day=day(first_day), reason="A test")
    review_changes()
    return Correction.objects.filter(status="open").first()


def test_nothing_is_pruned_until_two_people_have_seen_what_would_go(tdpud, supervisor, signed_in, prune):
    service = billed_home(tdpud)
    tasks.prune_usage()
    page = follow(supervisor, show(supervisor, tdpud), "Keeping interval data")
    assert "greater than or equal to 15" in words(press(supervisor, page, "Continue", keep_intervals_months=14))
    page = press(supervisor, page, "Continue", keep_intervals_months=28, reason="Schedule 4")
    assert "from Jan 1, 2026 through Jan 31, 2026 is deleted for good, on up to 1 meter," in words(page)
    page = press(supervisor, page, "Ask for approval", keep_intervals_months=27)  # not the one that was shown
    assert "through Feb 28, 2026" in words(page) and not ChangeRequest.objects.exists()
    page = press(supervisor, page, "Ask for approval")
    assert ["Months of interval data to keep", "For ever", "27"] in rows(page) and "Approve" not in buttons(page)
    tasks.prune_usage()
    assert kept_from(service) == "2026-01-01"

    other = signed_in(roles.SUPERVISOR, tdpud)
    page = show(other, ChangeRequest.objects.get())
    assert "through Feb 28, 2026 is deleted for good" in words(page)
    press(other, page, "Approve")
    tasks.prune_usage()
    assert kept_from(service) == "2026-03-01"

    page = follow(supervisor, show(supervisor, tdpud), "Keeping interval data")
    press(supervisor, page, "Continue", keep_intervals_months="", reason="A lawsuit")
    tdpud.refresh_from_db()
    assert tdpud.keep_intervals_months is None


def test_pruning_goes_in_batches_and_changes_nothing_else(tdpud, tid, clerk, prune, monkeypatch):
    monkeypatch.setattr(batches, "_METERS_AT_ONCE", 1)
    gone, elsewhere = town.home(tdpud, last_day="2026-02-28", through="2026-02-28"), tid.meters.create(number="M")
    made.usage(elsewhere, "2026-01-01", "2026-01-01", delivered=1)
    service = billed_home(tdpud)
    issued, pdf = bills(service), document_pdf(bills(service)[0], user=None)
    review_changes()
    prune(tdpud, 2)
    prune(tdpud, 4)
    assert (kept_from(service), kept_from(gone), elsewhere.usage_days.count()) == ("2026-04-01", "None", 1)
    assert [each.period for each in service.meter.pruned_usage.all()] == [Period(day("2026-01-01"), day("2026-04-01"))]
    assert not any(model.objects.exists() for model in (FactChange, Recheck, Correction, Hold))
    assert recheck(service, "2026-04-01") is None and bills(service) == issued
    assert document_pdf(issued[0], user=None) == pdf
    assert "$93.88" in words(show(clerk, issued[0]))
    assert bill_pairs.compare(user=clerk.user, earlier=issued[1], later=issued[2]).chiefly

    spring = Period(day("2026-03-01"), day("2026-05-01"))
    assert [each.delivered_wh for each in selectors.usage_by_month(service, spring)] == [None, 300_000]
    assert "2026-03" not in "".join(exporting.intervals_csv(service, spring))
    export = reverse("admin:metering_meterinstallation_export", args=[service.installations.get().pk])
    assert "were pruned, and are left out" in words(clerk.get(export))
    assert "Pruned through Mar 31, 2026" in words(show(clerk, service.account))
    assert "Its usage was pruned" in words(show(clerk, gone.account))
    assert "Pruned" in rows(clerk.get(ui.url_of(service.meter), {"month": "2026-03"}))[1]
    comparison = best_rate(service=service, today=TODAY)
    assert comparison.best is None and "were pruned" in comparison.current.problem


def test_what_is_unbilled_in_draft_or_held_stays_with_the_days_to_estimate_it_from(tdpud, prune):
    unbilled, drafted, stuck = (town.home(tdpud, through=last) for last in ("2026-06-30", "2026-07-31", "2026-07-20"))
    run(unbilled, "2026-06-30")
    town.use(unbilled, "2026-07-03", "2026-07-31", 10)
    never = town.home(tdpud, billed_through=None)
    run(drafted, "2026-07-31", approve=False)
    holds = list(Hold.objects.values())
    assert held(stuck) == ("2026-07-01", "missing-usage")
    prune(tdpud)
    assert [kept_from(each) for each in (unbilled, drafted, stuck, never)] == ["2026-03-01"] * 3 + ["2026-01-01"]
    review_changes()
    assert list(Hold.objects.values()) == holds
    assert run(unbilled, "2026-07-31")[-1].total == Decimal("93.88")  # two days are estimated at 10 kWh


def test_data_that_has_yet_to_be_looked_at_stays(tdpud, prune):
    service = billed_home(tdpud)
    town.use(service, "2026-01-05", "2026-01-05", 20)
    prune(tdpud)
    assert kept_from(service) == "2026-01-01"
    review_changes()
    prune(tdpud)
    assert (kept_from(service), Correction.objects.get().difference) == ("2026-01-01", Decimal("1.97"))  # 95.85 - 93.88


def test_a_net_metering_year_stays_until_it_is_settled_and_the_bank_goes_on(tdpud, prune):
    service = town.home(tdpud, rate="P10N", kwh=10, sent=15, through="2027-04-30")
    made.agreement(service)
    made.publish(tdpud, "non_firm_energy", "0.04", "2025-04", "2027-03")
    run(service, "2027-02-28")
    prune(tdpud)
    assert kept_from(service) == "2026-01-01"  # the year began on April 1, and four months are spare
    run(service, "2027-03-31")
    prune(tdpud)
    assert (kept_from(service), true_ups(service)[-1].surplus_wh) == ("2026-12-01", 365 * 5000)
    assert recheck(service, "2026-12-01") is None  # its bank and its true-up rest on pruned bills
    assert run(service, "2027-04-30")[-1].bank_wh == 30 * 5000


def test_an_aggregation_keeps_what_any_member_needs(healdsburg, prune):
    members = town.aggregation(healdsburg)
    run(members[0], "2026-03-31")
    prune(healdsburg)
    assert {kept_from(each) for each in members} == {"2026-01-01"}


def test_a_ratchet_keeps_its_months_and_rests_on_the_issued_peaks_of_earlier_ones(bigtown, prune):  # noqa: F811
    plant = with_peaks(bigtown, "RATCHET", [20, 100, *[20] * 7], timed=True, **NEW)
    assert [int(bill.total) for bill in run(plant, "2026-09-30")] == [200, 1000, 800, 800, 800, *[200] * 4]
    prune(bigtown)
    assert kept_from(plant) == "2026-03-01"  # October looks back to July, and four months are spare
    assert recheck(plant, "2026-03-01") is None


def test_a_peak_that_was_corrected_under_a_standing_bill_stays(bigtown, prune):  # noqa: F811
    plant = with_peaks(bigtown, "RATCHET", [100, 20, 20], timed=True, last_day="2026-03-31", **NEW)
    run(plant, "2026-03-31")
    made.usage(plant.meter, "2026-03-10", "2026-03-10", delivered=50 * 250)  # still under January's floor
    review_changes()
    prune(bigtown)
    assert (kept_from(plant), Correction.objects.exists()) == ("2026-01-25", False)


def plant_billed_for_the_systems_peak(utility, **fields):
    """At 10 kW and 10 kvar, a bill is 10 × $8 and (10 - 5) × $0.50, or $82.50."""
    for month in range(1, 9):
        made.publish(utility, "system_peak", f"2026{month:02}08.1700", f"2026-{month:02}")
    return made.service(utility, "PEAK", **fields)


def test_the_systems_peak_is_needed_though_it_lies_before_its_bill(bigtown, prune):  # noqa: F811
    plant = plant_billed_for_the_systems_peak(bigtown, cycle_day=15, billed_through="2026-01-14")
    made.usage(plant.meter, "2026-01-01", "2026-08-14", delivered=2500, kvarh=2500)
    assert {bill.total for bill in run(plant, "2026-08-14")} == {Decimal("82.50")}
    prune(bigtown, 3)
    assert recheck(plant, "2026-03-15") is None
    made.usage(plant.meter, "2026-02-15", "2026-02-28", delivered=2500, kvarh=2500)
    FactChange.objects.all().delete()  # so that only the bill from February 15 is checked
    assert "delivered intervals for Feb 8, 2026" in recheck(plant, "2026-02-15").obstacle


def test_an_exchange_day_needs_every_channel_of_both_meters_again(bigtown, prune):  # noqa: F811
    plant = plant_billed_for_the_systems_peak(bigtown)
    old, new = plant.meter, bigtown.meters.create(number="M-new")
    plant.installations.update(last_day=day("2026-01-31"))
    plant.installations.create(meter=new, first_day=day("2026-02-01"))

    def before_noon(on, hour):
        return 2500 if (on, hour) < (day("2026-02-01"), 12) else None

    def afterwards(on, hour):
        return None if before_noon(on, hour) else 2500

    made.usage(old, "2026-01-01", "2026-02-01", delivered=before_noon, kvarh=before_noon)
    made.usage(new, "2026-02-01", "2026-07-31", delivered=afterwards, kvarh=afterwards)
    assert {bill.total for bill in run(plant, "2026-07-31")} == {Decimal("82.50")}
    prune(bigtown, 3)
    for meter, channel, source in (
        (new, "delivered", afterwards),
        (old, "delivered", before_noon),
        (new, "kvarh", afterwards),
        (old, "kvarh", before_noon),
    ):
        FactChange.objects.all().delete()  # so that January's bill is not checked
        assert f"{meter}'s {channel} intervals for Feb 1, 2026" in recheck(plant, "2026-02-01").obstacle
        made.usage(meter, "2026-02-01", "2026-02-01" if meter is old else "2026-02-28", **{channel: source})
    FactChange.objects.all().delete()
    assert recheck(plant, "2026-02-01") is None


def test_a_pruned_day_is_never_estimated_or_zero_nor_is_a_gap_estimated_without_it(tdpud, prune):
    mid_month = town.home(tdpud, cycle_day=28, through="2026-09-30")  # a single day of its March bill is pruned
    gappy = town.home(tdpud, through="2026-09-30", sent=1)
    gappy.meter.usage_days.filter(day="2026-03-03").delete()
    run(gappy, "2026-09-30")
    prune(tdpud, 3)
    for service, first_day in ((mid_month, "2026-03-15"), (gappy, "2026-03-15")):
        recheck(service, first_day)
        assert "were pruned" in service.corrections.get().obstacle
    town.use(gappy, "2026-01-01", "2026-02-28", 10)  # without what it sent
    assert recheck(gappy, "2026-01-15") and "received intervals" in gappy.corrections.get().obstacle


def test_a_correction_that_needs_pruned_data_says_so_and_the_file_cures_it(tdpud, clerk, prune):
    service = billed_home(tdpud)
    prune(tdpud, 3)
    town.moves_away(service, "2026-02-01")
    page = show(clerk, Correction.objects.get())
    assert "intervals for Jan 1, 2026 to Feb 28, 2026 were pruned" in words(page)  # the bill before is checked too
    assert "Load the meter's files for all of those days again." in words(page)
    assert "Upload usage" in links(page) and not {"Approve an estimate", "Leave the old bills as issued"} & set(
        links(page)
    )

    load(HEADER + "".join(f"{service.meter},{on}T00:00,1440,10,\n" for on in selectors.pruned_days(service).dates()))
    prune(tdpud, 3)
    assert rebill(service)[1].total == Decimal("95.54")  # 280 kWh × $0.2247 + $32.62
    prune(tdpud, 3)
    assert (kept_from(service), service.meter.pruned_usage.count()) == ("2026-03-01", 1)


def test_with_the_files_lost_a_supervisor_leaves_the_old_bills_and_the_rest_are_corrected(tdpud, supervisor, prune):
    service = billed_home(tdpud)
    prune(tdpud, 4)
    town.moves_away(service, "2026-02-01")
    page = follow(supervisor, show(supervisor, Correction.objects.get()), "Leave the old bills as issued")
    assert "has changed since" in words(press(supervisor, page, "Leave them as issued", reason="Lost", figures="old"))
    page = press(supervisor, page, "Leave them as issued", reason="The files are lost")
    assert sorted(bill.billing_month.month for bill in Correction.objects.get().stale_bills.all()) == [4, 5, 6, 7, 8]
    assert "Approve the correction" in buttons(page)
    assert {each.bill.billing_month.month for each in LeftAsIssued.objects.all()} == {1, 2, 3}
    assert "The files are lost" in words(show(supervisor, bills(service)[1]))
    assert "Left as issued" not in words(show(supervisor, bills(service)[3]))


def test_a_change_to_a_rates_rules_is_checked_against_the_bills_that_have_their_data(tdpud, prune):
    service = billed_home(tdpud)
    prune(tdpud, 4)
    schedules = tdpud.schedules.filter(code="P10")
    schedules.update(rules=schedules.get().rules | {"customer_class": "commercial"})
    assert FactChange.objects.exists()
    review_changes()
    assert not Correction.objects.exists()
    schedules.update(priced_as=tdpud.schedules.get(code="S10"))
    review_changes()
    assert service.corrections.get().stale_bills.count() == 5


def test_a_meter_keeps_what_its_next_service_needs(tdpud, prune):
    before = town.home(tdpud, last_day="2026-01-31", through="2026-03-31")
    run(before, "2026-01-31")
    after = made.service(tdpud, "P10", first_day="2026-03-01", billed_through=None, meter=None)
    after.installations.create(meter=before.meter, first_day=after.first_day)
    review_changes()
    prune(tdpud)
    assert (kept_from(before), UsageDay.objects.count()) == ("2026-03-01", 31)

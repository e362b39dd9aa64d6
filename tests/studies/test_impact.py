"""Impact studies. Customers, usage, published values and new prices are made up."""

import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from django.db.models import Sum

from accounts.models import AggregationGroup
from billing.models import Bill, TrueUp
from billing.runs import rebill_now, run_now
from desk.roles import CUSTOMER_SERVICE, RATE_ANALYST, SUPERVISOR
from studies.impact import jobs, results
from tariffs import versions
from tests import factories as make
from tests.tariffs.pages import submit, words

TODAY = date(2027, 1, 10)


@pytest.fixture(autouse=True)
def _today(settings):
    settings.METERBOOK_TODAY = TODAY


def draft(utility, code, percent=0, kinds=("energy",), first_day=date(2027, 2, 1)):
    schedule = utility.schedules.get(code=code)
    terms = versions.version_on(schedule, first_day).parsed_terms
    terms = versions.raised(terms, percent=Decimal(percent), kinds=kinds)
    return versions.draft_version(schedule=schedule, terms=terms, first_day=first_day, source="Made up")


def study_of(*drafts):
    study = jobs.start_study(versions=drafts, today=TODAY)
    while jobs.work_one_batch(study_id=study.pk):
        pass
    return study


def home(utility, rate, wh_a_day=10_000, through="2026-12-31", **fields):
    service = make.service(utility, rate, **fields)
    make.usage(service.meter, "2026-01-01", through, delivered=wh_a_day, minutes=1440)
    return service


def sunny(utility, rate, size, interconnected="2024-06-15", **fields):
    service = make.service(utility, rate, **fields)
    make.agreement(service, interconnected)
    make.usage(
        service.meter,
        "2026-01-01",
        "2026-12-31",
        delivered=lambda day, hour: 0 if 10 <= hour < 15 else 190 + 7 * day.day,
        received=lambda day, hour: size * (7 - abs(day.month - 7)) if 10 <= hour < 15 else 0,
        minutes=30 if rate not in ("DG", "E-19") else 15,
    )
    return service


def truckee():
    utility = make.utility("tdpud")
    make.publish(utility, "non_firm_energy", "0.0431", "2025-01", "2026-12")
    sunny(utility, "P10N", 400)
    sunny(utility, "P12G", 200, cycle_day=15, billed_through="2026-01-14")
    home(utility, "P10", last_day="2026-08-20").residencies.create(first_day=date(2026, 4, 11), status="non_permanent")
    return utility, ("P10", "S10", "P10G")


def healdsburg():
    utility = make.utility("healdsburg")
    make.publish(utility, "labor_rate", "90", "2026-01")
    sunny(utility, "E-7", 90).enrollments.create(program="low_income", first_day=date(2026, 3, 1))
    sunny(utility, "E-19", 500)
    group = AggregationGroup.objects.create(utility=utility, name="Farm")
    for member in (sunny(utility, "C-1", 300), home(utility, "D-1")):
        member.memberships.create(group=group, first_day=date(2026, 1, 1))
    return utility, ("E-7", "E-19", "D-1")


def turlock():
    utility = make.utility("tid")
    for name in ("srmc_on_peak", "srmc_off_peak"):
        make.publish(utility, name, "0.05", "2026-01", "2026-12")
    sunny(utility, "DG", 300).enrollments.create(program="life_support", first_day=date(2026, 1, 1))
    return utility, ("DG",)


@pytest.mark.parametrize("town", [truckee, healdsburg, turlock])
def test_a_study_of_an_unchanged_version_reproduces_the_issued_bills_to_the_cent(db, monkeypatch, town):
    monkeypatch.setattr(jobs, "BATCH_SIZE", 1)  # which parts an aggregation's members
    utility, codes = town()
    utility.surcharges.create(name="Tax", basis="percent", value="2.85", first_day=date(2026, 1, 1), yearly_cap=9)
    run_now(utility=utility, through=date(2026, 12, 31), approve=True)
    issued = list(Bill.objects.values()), list(TrueUp.objects.values())
    study = study_of(*(draft(utility, code, first_day=date(2026, 12, 1)) for code in codes))

    assert study.services.count() >= len(codes)
    for row in study.services.all():
        bills = Bill.objects.filter(service=row.service, status="issued")
        assert row.same_bills == row.bills == bills.count() >= 8
        assert row.billed == row.current == row.proposed
        assert "Life support" not in row.discounts
    total = results.revenue_by_rate(study)[-1]
    documents = [*issued[0], *issued[1]]
    owing = Bill.objects.values("service").annotate(net=Sum("net_change_wh")).filter(net__gt=0)
    accrued = sum(
        d["accrued_change"] - d["paid_change"] for d in documents if d["service_id"] in {o["service"] for o in owing}
    )
    assert total.billed == total.current == total.proposed == sum(d["total"] for d in documents) + accrued
    assert issued == (list(Bill.objects.values()), list(TrueUp.objects.values()))


@pytest.fixture
def city(db):
    """Two homes on D-1 that use 10 kWh a day, all in the first tier, and a shop; billed for January and February."""
    utility = make.utility("healdsburg")
    home(utility, "D-1", through="2026-02-28", number="PLAIN", name="=Made up")
    home(utility, "D-1", through="2026-02-28", number="LOW").enrollments.create(
        program="low_income", first_day=date(2026, 1, 1)
    )
    home(utility, "C-1", through="2026-02-28", number="SHOP")
    run_now(utility=utility, through=date(2026, 2, 28), approve=True)
    return utility


def test_a_rise_is_shown_by_rate_group_and_service(city, signed_in):
    # 310 and 280 kWh at 0.1702 are 52.76 and 47.66; at 0.1872 they are 58.03 and 52.42. The customer charge is 17.07.
    # A quarter off 69.83 and 64.73 is 17.46 and 16.18; off 75.10 and 69.49 it is 18.78 and 17.37.
    study = study_of(draft(city, "D-1", 10))
    assert [(row.label, row.services, str(row.current), str(row.change)) for row in results.revenue_by_rate(study)] == [
        ("C-1", 1, "210.34", "0.00"),  # 2 × 54.49, and 53.26 and 48.10 at 0.1718
        ("D-1", 2, "235.48", "17.55"),
        ("All rates", 3, "445.82", "17.55"),
    ]
    assert [(row.label, row.services, row.change) for row in results.groups(study)[1:3]] == [
        ("With Low income discount", 1, Decimal("7.52")),
        ("With solar or other generation", 0, 0),
    ]
    assert [row.service.number for row, _ in results.largest_rises(study, by_percent=False)] == ["PLAIN", "LOW"]

    analyst, page = signed_in(RATE_ANALYST, city), f"/admin/studies/impactstudy/{study.pk}"
    assert "Change in revenue +$17.55 +3.9%" in words(analyst.get(f"{page}/change/"))
    low, plain = csv.DictReader(
        io.StringIO(b"".join(analyst.get(f"{page}/csv/").streaming_content).decode("utf-8-sig"))
    )
    assert [plain[name] for name in ("name", "current", "proposed", "change_percent")] == [
        "'=Made up",
        "134.56",
        "144.59",
        "7.5",
    ]
    assert low["discounts"] == "Low income discount"
    assert signed_in(SUPERVISOR, make.utility("tid")).get(f"{page}/csv/").status_code == 404
    assert signed_in(CUSTOMER_SERVICE, city).get(f"{page}/change/").status_code == 403


def test_only_the_last_twelve_months_count_and_both_versions_apply_throughout(db):
    utility = make.utility("tid")
    service = make.service(utility, "EV", billed_through="2025-04-30")
    service.vehicles.create(kind="battery", first_day=date(2020, 1, 1))
    make.usage(service.meter, "2025-05-01", "2026-06-30", delivered=0, minutes=60)
    run_now(utility=utility, through=date(2026, 6, 30), approve=True)
    row = study_of(draft(utility, "EV", 10, ["monthly"])).services.get()
    assert (row.bills, row.billed, row.current, row.proposed) == (12, 6 * 22 + 6 * 26, 12 * 30, 12 * 33)


def test_a_service_that_cannot_be_priced_is_named_and_never_counted_as_zero(city, signed_in):
    version = draft(city, "D-1")
    version.terms["charges"].append({"kind": "demand", "label": "Demand", "price": "1", "clause": "Made up"})
    study = study_of(version)
    assert [row.label for row in results.revenue_by_rate(study)] == ["C-1", "All rates"]
    page = words(signed_in(RATE_ANALYST, city).get(f"/admin/studies/impactstudy/{study.pk}/change/"))
    assert "2 services could not be priced" in page and "hide 15-minute demand" in page
    assert "has been changed since this study" in page


def test_a_failed_batch_is_resumed_and_a_lost_task_is_sent_again(city, signed_in, monkeypatch):
    sent = []
    monkeypatch.setattr(jobs, "_send", sent.append)
    with monkeypatch.context() as broken:
        broken.setattr(jobs, "price_batch", lambda **_: 1 / 0)
        study = study_of(draft(city, "D-1", 10))
    analyst, page = signed_in(RATE_ANALYST, city), f"/admin/studies/impactstudy/{study.pk}"
    assert "0 of 3 services priced" in words(analyst.get(f"{page}/change/"))
    assert "has not finished" in words(analyst.get(f"{page}/csv/", follow=True))
    analyst.post(f"{page}/resume/")
    jobs.resume_stalled_studies(idle_seconds=0)
    assert sent == [study.pk] * 3
    assert [jobs.work_one_batch(study_id=study.pk) for _ in range(2)] == [True, False]
    assert study.services.count() == 2
    submit(analyst, f"{page}/discard/")
    assert "No impact studies" in words(analyst.get("/admin/studies/impactstudy/"))


def test_a_study_that_could_not_mean_anything_is_refused(city):
    broken = draft(city, "D-4")
    broken.terms["charges"] = []
    for drafts, reason in (
        ([draft(city, "D-1"), draft(city, "D-1")], "one draft for each schedule"),
        ([draft(city, "D-1"), draft(make.utility("tid"), "EV")], "all of one utility"),
        ([draft(make.utility("tid"), "EV")], "no issued bills"),
        ([broken], "There are no charges"),
    ):
        with pytest.raises(jobs.StudyRefused, match=reason):
            jobs.start_study(versions=drafts, today=TODAY)


def test_a_back_dated_version_counts_the_bills_that_it_makes_stale(city, signed_in):
    assert [
        versions.approval_effect(draft(city, "D-1", 1, first_day=day)).issued_bills
        for day in (date(2026, 1, 31), date(2026, 2, 1), date(2026, 3, 1))
    ] == [4, 2, 0]
    version = draft(city, "D-1", 1, first_day=date(2026, 2, 28))
    approver, url = signed_in(SUPERVISOR, city), f"/admin/tariffs/rateversion/{version.pk}/approve/"
    assert "makes 2 issued bills stale" in words(approver.get(url))
    submit(approver, url)
    rebill_now(utility=city, approve=True)
    assert Bill.objects.filter(status="cancelled").count() == 2


def test_drafts_ticked_in_the_list_are_studied_together(city, signed_in):
    analyst, ticked = signed_in(RATE_ANALYST, city), [draft(city, code).pk for code in ("D-1", "C-1")]
    draft(city, "E-7")
    start = analyst.post("/admin/tariffs/rateversion/", {"action": "study_selected", "_selected_action": ticked}).url
    assert "2 rates: Made up" in words(submit(analyst, start))


def test_bands_are_round_and_an_outlier_falls_in_an_open_end():
    found = results.bands([Decimal(value) / 10 for value in range(-20, 80)] + [Decimal(5000)])
    assert found[0] == (-2, -1, 10) and found[-2:] == [(7, 8, 10), (8, None, 1)]
    assert sum(band.services for band in found) == 101
    assert results.bands([Decimal(value) for value in (1, 2, 2, 3, 3, 4, 900)])[-1].high is None
    assert results.bands([Decimal(0)]) == [(0, Decimal("0.1"), 1)]

"""Importing OpenEI rate records. The records here are made up, in URDB's form."""

import io
import json
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from desk.roles import RATE_ANALYST
from meterbook.tables import Source
from tariffs.models import RateVersion, Utility
from tariffs.urdb.converting import convert
from tariffs.urdb.reading import BadRecord, read_record
from tests.tariffs.pages import words

FLAT = [[0] * 24] * 12
SUMMER_AFTERNOONS = [[0] * 16 + [1] * 5 + [0] * 3 if month in (6, 7, 8) else [0] * 24 for month in range(1, 13)]
RECORD = {
    "label": "abc",
    "name": "Made-up homes",
    "sector": "Residential",
    "startdate": 1767254400,  # midnight on January 1, 2026, in California
    "fixedchargefirstmeter": 9.5,
    "fixedchargeunits": "$/month",
    "energyratestructure": [[{"rate": 0.1, "adj": 0.2, "unit": "kWh"}]],
    "energyweekdayschedule": FLAT,
    "energyweekendschedule": FLAT,
}
TIMED = {"energyweekdayschedule": SUMMER_AFTERNOONS}


def converted(without=(), **fields):
    source = Source.from_bytes("rate.json", json.dumps(RECORD | fields).encode())
    return convert(read_record(source), file=source.name, without=without)


def charges(terms):
    return [
        (c.kind, c.season, getattr(c, "period", None), str(c.price or [(str(t.price), t.up_to) for t in c.tiers]))
        for c in terms.charges
    ]


def test_a_price_is_its_rate_plus_its_adjustment_exactly():
    rate = converted(mincharge=0.4, minchargeunits="$/day", peakkwcapacitymax=10)
    assert charges(rate.terms) == [("monthly", None, None, "9.5"), ("energy", None, None, "0.3")]
    assert (rate.first_day, rate.terms.minimum.price, rate.terms.minimum.per) == (
        date(2026, 1, 1),
        Decimal("0.4"),
        "day",
    )
    assert not rate.terms.time_of_use.windows  # so a register meter can bill it
    assert [each.text for each in rate.rules.attestations] == ["Demand is at most 10 kW."]


def test_schedules_become_seasons_and_windows_for_energy_and_demand():
    terms = converted(
        **TIMED,
        energyratestructure=[[{"rate": 0.1}], [{"rate": 0.4}]],
        demandratestructure=[[{"rate": 0}], [{"rate": 8}]],
        demandweekdayschedule=SUMMER_AFTERNOONS,
        demandweekendschedule=SUMMER_AFTERNOONS,
        flatdemandstructure=[[{"rate": 5, "max": 100}, {"rate": 4}]],
        flatdemandmonths=[0] * 12,
    ).terms
    assert [terms.season_of(month) for month in (5, 6, 8, 9)] == ["winter", "summer", "summer", "winter"]
    edges = (16 * 60 - 1, 16 * 60, 21 * 60 - 1, 21 * 60)
    assert [terms.time_of_use.by_minute("summer", "fri")[at][-1] for at in edges] == list("1221")
    assert set(terms.time_of_use.by_minute("summer", "sat")) == {"period_1"}
    assert terms.demand_time_of_use.by_minute("summer", "sat")[17 * 60] == "demand_period_2"
    assert charges(terms)[1:] == [
        ("energy", "winter", "period_1", "0.1"),
        ("energy", "summer", "period_1", "0.1"),
        ("energy", "summer", "period_2", "0.4"),
        ("demand", None, None, "[('5', Decimal('100')), ('4', None)]"),
        ("demand", "summer", "demand_period_2", "8"),
    ]


def test_a_baseline_shared_by_time_periods_is_one_step_up_on_all_kwh():
    tiers = [
        [{"rate": low, "max": 10, "unit": "kWh daily"}, {"rate": high}] for low, high in ((0.1, 0.15), (0.4, 0.45))
    ]
    step_up = converted(**TIMED, energyratestructure=tiers).terms.charges[-1]
    assert (step_up.period, step_up.tiers_per) == (None, "day")
    assert [(tier.price, tier.up_to) for tier in step_up.tiers] == [(0, 10), (Decimal("0.05"), None)]


def test_monthly_fuel_adjustments_are_billed():
    terms = converted(fueladjustmentsmonthly=[0.01, 0.01, -0.02] + [0] * 8 + [0.01]).terms
    assert charges(terms)[2:] == [("energy", "dec_to_feb", None, "0.01"), ("energy", "mar", None, "-0.02")]


def test_net_metering_takes_sell_prices_and_never_invents_one():
    selling = {"energyratestructure": [[{"rate": 0.1, "sell": 0.04}]]}
    assert converted(dgrules="Net Metering").terms.netting.surplus_price.published == "net_surplus_price"
    assert converted(dgRules="Net Metering", **selling).terms.netting.credits[0].price == Decimal("0.04")
    assert charges(converted(dgrules="Net Billing Instantaneous", **selling).terms)[-1] == (
        "export",
        None,
        None,
        "0.04",
    )
    unpriced = converted(dgrules="Net Billing Instantaneous")
    assert unpriced.terms.netting is None and "gives no sell price" in unpriced.notes[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"energyratestructure": [[{"rate": 1, "max": 300, "unit": "kWh/kW"}, {"rate": 2}]]}, "limits in kWh/kW"),
        ({"energyratestructure": [[{"rate": 1, "max": 300}]]}, "what lies above that has no price"),
        ({"energyratestructure": [[{"rate": 1, "max": 9}, {"rate": 2, "max": 5}, {"rate": 3}]]}, "out of order"),
        ({"energyratestructure": [[{"adj": 1}]]}, "a tier has no rate"),
        ({"energyratestructure": [[{"rate": "ten"}]]}, "“ten” is not a number"),
        ({"energyratestructure": [[{"rate": float("nan")}]]}, "“NaN” is not a number"),
        ({"energyratestructure": {"rate": 1}}, "a list of periods"),
        (TIMED, "energyweekdayschedule: it names period 1, but energyratestructure prices only period 0"),
        (TIMED | {"energyratestructure": [[{"rate": 1, "max": 5}, {"rate": 2}], [{"rate": 3}]]}, "different tiers"),
        ({"energyweekendschedule": None}, "energyweekendschedule: energyratestructure needs it"),
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage: a demand ratchet"),
        ({"coincidentratestructure": [[{"rate": 5}]]}, "coincidentratestructure: a charge on demand at the system"),
        ({"flatdemandstructure": [[{"rate": 5}]], "flatdemandmonths": [0] * 12, "flatDemandUnits": "kVA"}, "in kVA"),
        ({"mincharge": 120, "minchargeunits": "$/year"}, r"120 in \$/year"),
        ({"fixedchargeunits": None}, "fixedchargeunits: fixedchargefirstmeter needs it"),
        ({"fixedchargeeaaddl": 3}, "each further meter"),
        ({"dgrules": "Buy All Sell All"}, "dgrules: Buy All Sell All"),
        ({"newcharge": 3}, "newcharge: this field is not known"),
    ],
)
def test_what_cannot_be_expressed_is_refused_by_name(fields, message):
    with pytest.raises(BadRecord, match=message):
        converted(**fields)


def test_a_field_that_charges_nothing_passes_and_one_left_out_on_purpose_is_noted():
    assert converted(demandratchetpercentage=[0] * 12).terms == converted().terms
    assert "lookbackpercent was left out" in converted(lookbackpercent=0.5, without=["lookbackPercent"]).notes[0]


def test_a_record_is_found_in_each_wrapping():
    def read(content, **options):
        return read_record(Source.from_bytes("rate.json", json.dumps(content).encode("utf-16")), **options)

    assert read(RECORD) == read({"items": [RECORD]}) == read([RECORD]) == read(json.dumps(RECORD))
    two = {"items": [RECORD, RECORD | {"label": "def"}]}
    assert read(two, label="def")["label"] == "def"
    for content, message in ((two, "it holds 2 records"), ({"items": []}, "no rate record"), ("<html>", "not JSON")):
        with pytest.raises(BadRecord, match=message):
            read(content)


def test_the_command_drafts_once_and_a_refusal_leaves_nothing(db, tmp_path):
    utility, path = Utility.objects.create(code="new", name="Made-up Power"), tmp_path / "rate.json"
    path.write_text(json.dumps(RECORD | TIMED))
    with pytest.raises(CommandError, match=r"rate\.json was not imported"):
        call_command("import_urdb", str(path), "--utility", "new", "--code", "R")
    assert not utility.schedules.exists()
    path.write_text(json.dumps(RECORD))
    for code in ("R", "r"):
        call_command("import_urdb", str(path), "--utility", "new", "--code", code, stderr=io.StringIO())
    version = RateVersion.objects.get()
    assert (str(version.schedule), version.status, version.source) == ("R Made-up homes", "draft", "OpenEI URDB abc")


def test_an_upload_becomes_the_uploaders_draft(signed_in):
    utility = Utility.objects.create(code="new", name="Made-up Power")
    analyst = signed_in(RATE_ANALYST, utility)

    def upload(**typed):
        file = SimpleUploadedFile("rate.json", json.dumps(RECORD | {"lookbackpercent": 1}).encode())
        typed |= {"file": file, "utility": utility.pk, "code": "R", "first_day": "2027-02-01"}
        return words(analyst.post("/admin/tariffs/schedule/import-urdb/", typed, follow=True))

    assert "lookbackpercent: a demand ratchet cannot be expressed" in upload()
    assert "$0.30 per kWh" in upload(without="lookbackpercent")
    assert RateVersion.objects.get(first_day="2027-02-01").drafted_by == analyst.user

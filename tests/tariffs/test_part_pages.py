"""Editing terms and rules in forms."""

from datetime import date

import pytest
from django.http import QueryDict

from desk.roles import RATE_ANALYST, SUPERVISOR
from tariffs.admin.part_forms import PartForm, kind_of
from tariffs.book_loading import load_book
from tariffs.models import RateVersion, Utility
from tariffs.rating.terms import Terms
from tariffs.sheets.sections import RULES_SECTIONS, TERMS_SECTIONS
from tests import factories as make
from tests.tariffs.pages import submit, words


def bundled_parts():
    for code in ("tdpud", "tid", "healdsburg"):
        for entry in make.bundled_book(code).schedules:
            for whole, sections in [
                (entry.rules, RULES_SECTIONS),
                *((v.terms, TERMS_SECTIONS) for v in entry.versions),
            ]:
                for section in sections:
                    value = whole if section.fields else getattr(whole, section.key)
                    yield from (
                        (part, section.fields) for part in (value if isinstance(value, tuple) else [value]) if part
                    )


def test_every_field_of_the_terms_is_in_a_section():
    assert {name for section in TERMS_SECTIONS for name in section.fields or [section.key]} == set(Terms.model_fields)


def test_every_bundled_part_comes_through_its_form_unchanged():
    offers = {name: [] for name in ("season", "seasons", "residency_twin", "move_to", "after", "to")}
    for part, only in set(bundled_parts()):
        options = {
            "model": type(part),
            "kind": kind_of(part),
            "part": part,
            "only": only,
            "offers": offers,
            "seen": "x",
        }
        blank, sent = PartForm(None, **options), QueryDict(mutable=True)
        for field in (field for form in [blank, *(row for t in blank.tables for row in t.forms)] for field in form):
            if (value := field.value()) is not None:
                sent.setlist(field.html_name, [str(each) for each in (value if isinstance(value, tuple) else [value])])
        form = PartForm(sent, **options)
        assert form.is_valid(), (part, form.errors)
        assert form.part == part


@pytest.fixture
def utility(db):
    return Utility.objects.create(code="new", name="Made-up Power")


def test_a_rate_is_set_up_from_nothing_in_the_admin(utility, signed_in):
    analyst = signed_in(RATE_ANALYST, utility)
    assert "has no approved version" in words(
        submit(analyst, "/admin/tariffs/schedule/add/", {"code": "R", "name": "Homes", "_save": ""})
    )
    home = f"/admin/tariffs/schedule/{utility.schedules.get().pk}"
    submit(analyst, f"{home}/new-version/", {"first_day": "2026-01-01", "source": "Made up"})
    draft = f"/admin/tariffs/rateversion/{RateVersion.objects.get().pk}"
    months = {"seasons-0-months": [6, 7, 8], "seasons-1-months": [1, 2, 3, 4, 5, 9, 10, 11, 12]}
    submit(analyst, f"{draft}/parts/seasons/", {"seasons-0-name": "Summer", "seasons-1-name": "Winter"} | months)
    window = {"period": "On-peak", "start": "8:30", "end": "17:00", "days": ["mon"], "seasons": ["summer"]}
    typed = {f"windows-0-{name}": value for name, value in window.items()}
    submit(analyst, f"{draft}/parts/time_of_use/", typed | {"otherwise": "Off peak"})
    submit(
        analyst,
        f"{draft}/parts/holidays/",
        {"holidays-0-name": "Founders' Day", "holidays-0-month": 7, "holidays-0-day": 6},
    )
    cited = {"clause": "Made up"}
    submit(analyst, f"{draft}/parts/charges/?kind=monthly", cited | {"label": "Wrong", "price": "1"})
    submit(
        analyst, f"{draft}/parts/charges/?kind=energy", cited | {"label": "Peak", "period": "on_peak", "price": "0.3"}
    )
    tiers = {"tiers-0-price": "0.1", "tiers-0-up_to": "1,000", "tiers-1-price": "0.2"}
    submit(analyst, f"{draft}/parts/charges/?kind=energy", cited | {"label": "Rest", "period": "off_peak"} | tiers)
    submit(analyst, f"{draft}/parts/charges/?item=0", {"remove": ""})
    submit(analyst, f"{draft}/parts/netting/?kind=money_balance", cited | {"surplus_price": "Avoided cost"})
    submit(analyst, f"{home}/rules/eligibility/?kind=capacity-limit", cited | {"up_to_kw": "25"})
    submit(signed_in(SUPERVISOR, utility), f"{draft}/approve/")

    rate = load_book(utility).rates["R"]
    assert rate.rules.as_data() == {"eligibility": [cited | {"rule": "capacity-limit", "up_to_kw": "25"}]}
    assert rate.version_on(date(2026, 1, 1)).terms.as_data() == {
        "charges": [
            cited | {"kind": "energy", "label": "Peak", "period": "on_peak", "price": "0.3"},
            cited
            | {
                "kind": "energy",
                "label": "Rest",
                "period": "off_peak",
                "tiers": [{"price": "0.1", "up_to": "1000"}, {"price": "0.2"}],
            },
        ],
        "seasons": [{"name": "summer", "months": [6, 7, 8]}, {"name": "winter", "months": months["seasons-1-months"]}],
        "time_of_use": {"windows": [window | {"period": "on_peak", "start": "08:30"}], "otherwise": "off_peak"},
        "holidays": [{"name": "Founders' Day", "month": 7, "day": 6}],
        "netting": cited | {"kind": "money_balance", "surplus_price": {"published": "avoided_cost"}},
    }
    assert "capacity-limit" in words(analyst.get(f"{home}/change/")).split("History")[-1]


@pytest.mark.parametrize(
    ("path", "typed", "message"),
    [
        ("charges/?kind=energy", {"label": "A", "clause": "B"}, "Give either a price or tiers."),
        ("charges/?kind=energy", {"label": "A", "clause": "B", "tiers-0-up_to": "5"}, "A row below needs mending"),
        ("time_of_use/", {"windows-0-period": "peak", "windows-0-start": "4pm"}, "as HH:MM"),
        ("time_of_use/", {"windows-0-period": "peak", "windows-0-start": "22:00", "windows-0-end": "06:00"}, "as two"),
        ("holidays/", {"holidays-0-name": "A", "holidays-0-month": 2, "holidays-0-day": 30}, "out of range"),
        ("minimum/?kind=amount", {"clause": "B", "price": "-1"}, "greater than or equal to 0"),
    ],
)
def test_a_wrong_entry_is_explained_and_not_saved(utility, signed_in, path, typed, message):
    schedule = utility.schedules.create(code="R", name="Homes")
    version = schedule.versions.create(first_day=date(2026, 1, 1), source="Made up", terms={"charges": []})
    url = f"/admin/tariffs/rateversion/{version.pk}/parts/{path}"
    assert message in words(submit(signed_in(RATE_ANALYST, utility), url, typed))
    assert schedule.versions.get().terms == {"charges": []}


def test_rules_and_shared_prices_must_make_sense(signed_in):
    tdpud, tid = make.utility("tdpud"), make.utility("tid")
    client, p12 = signed_in(SUPERVISOR, tdpud, tid), tdpud.schedules.get(code="P12")
    home = f"/admin/tariffs/schedule/{p12.pk}"
    assert "one permanent and one non-permanent" in words(
        submit(client, f"{home}/rules/general/", {"residency_twin": "P10"})
    )
    assert "of the same utility" in words(submit(client, f"{home}/change/", {"priced_as": tid.schedules.first().pk}))
    assert "name P12. Change them first" in words(client.post(f"{home}/delete/", {"post": "yes"}, follow=True))
    make.service(tdpud, "P12")
    submit(client, f"{home}/change/", {"priced_as": tdpud.schedules.get(code="S10").pk})
    assert tdpud.schedules.get(code="P12").priced_as.code == "P10"
    for wrong in ("nothing/", "fees/?item=0", "fees/?item=x", "eligibility/?kind=x"):
        assert client.get(f"{home}/rules/{wrong}").status_code == 404

"""Reading, loading and exporting rate books."""

import io
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from desk.roles import AUDITOR
from tariffs.models import FactChange, RateVersion, Schedule, Utility
from tariffs.ratebook.reading import BadRateBook, read_rate_book
from tariffs.rating.parts import Part
from tests import factories as make

BOOK = """\
format: 1
utility: {code: pine, name: Made-up Piñon Power, timezone: America/Denver}
schedules:
  - code: 01
    name: Homes
    versions:
      - first_day: 2026-01-01
        source: Made up
        terms:
          time_of_use: {windows: [{period: on, start: 16:00, end: 21:00}], otherwise: off}
          charges:
            - {kind: monthly, label: Customer charge, price: 10.50, clause: Section 1}
            - {kind: energy, label: Energy, price: 0.1000, clause: Section 2}
  - {code: 15, name: Cabins, priced_as: 01}
"""


@pytest.fixture
def book(tmp_path):
    def book(text=BOOK, encoding="utf-8"):
        (path := tmp_path / "pine.yaml").write_bytes(text.encode(encoding))
        return path

    return book


def run(*arguments):
    out, said = io.StringIO(), io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=said)
    return out.getvalue() or said.getvalue()


def in_force():
    approved = RateVersion.objects.filter(status="approved")
    return [(version.first_day.year, version.parsed_terms.charges[1].price) for version in approved]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_are_read_as_written_however_the_file_was_saved(book, encoding):
    read = read_rate_book(book(BOOK.replace("\n", "\r\n"), encoding))
    terms = read.schedules[0].versions[0].terms
    assert (read.utility.name, [entry.code for entry in read.schedules]) == ("Made-up Piñon Power", ["01", "15"])
    assert [str(charge.price) for charge in terms.charges] == ["10.50", "0.1000"]
    assert (terms.time_of_use.windows[0].start, terms.time_of_use.periods("all_year")) == ("16:00", ("on", "off"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10.50", "$10.50", "line 12, schedule 01, version 2026-01-01, terms.charges[1].price: Write a plain number"),
        ("price: 10.50", "prise: 10.50", "terms.charges[1].prise: There is no such field here. Is it price?"),
        ("10.50", "1,010.50", "put quotes around the whole"),
        (
            ", clause: Section 2",
            "",
            "line 13, schedule 01, version 2026-01-01, terms.charges[2].clause: This is needed",
        ),
        ("kind: energy", "kind: power", "Kind must be one of monthly, item, energy, demand, export"),
        ("price: 0.1000", "price: 0.1, price: 0.2", "line 13: price is given twice"),
        ("2026-01-01", "2026-02-30", "first_day: Write a real date"),
        ("16:00", "4pm", "windows[1].start: Write the time as HH:MM"),
        (", otherwise: off", "", "terms: The windows leave a gap from 00:00 to 16:00"),
        ("code: 15", "code: '01'", "line 14, schedule 01, code: An earlier schedule has this code"),
        ("name: Homes", "name: Homes\n    priced_as: X", "Give either priced_as or versions"),
        ("America/Denver", "Mountain", "line 2, utility.timezone: Give a time zone by its name"),
        ("format: 1", "format: 2", "line 1, format: Write 1"),
        ("    name: Homes", "\tname: Homes", "line 5: this is not valid YAML"),
        ("source: Made up", "source: *nowhere", "line 8: this is not valid YAML (found undefined alias"),
        (BOOK, "", "this is not a rate book"),
    ],
)
def test_a_problem_is_named_by_file_line_schedule_and_field(book, old, new, message):
    with pytest.raises(BadRateBook) as refusal:
        read_rate_book(book(BOOK.replace(old, new)))
    assert message in str(refusal.value) and "pine.yaml" in str(refusal.value)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("priced_as: 02", "schedule 15, priced_as: No schedule 02 has prices"),
        ("priced_as: 15", "No schedule 15 has prices"),
        (
            "priced_as: 01, rules: {residency: permanent, residency_twin: S}",
            "schedule 15, rules: The rules name the rate S",
        ),
        ("rules: {demand_reviews: [{clause: A, periods: 3, needed: 4, move_to: 01, below_kw: 5}]}", "4 of only 3"),
    ],
)
def test_codes_are_cross_checked_and_nothing_is_loaded(db, book, new, message):
    with pytest.raises(CommandError, match=message):
        run("load_tariffs", book(BOOK.replace("priced_as: 01", new)))
    assert not Utility.objects.exists()


def test_loading_again_changes_nothing(db):
    run("load_tariffs")
    before = list(RateVersion.objects.values()), list(Schedule.objects.values()), FactChange.objects.count()
    assert run("load_tariffs").count("nothing to add") == 3
    assert before == (list(RateVersion.objects.values()), list(Schedule.objects.values()), FactChange.objects.count())


def test_a_book_that_differs_is_refused_until_told_which_side_to_take(db, book):
    run("load_tariffs", book())
    later = BOOK[BOOK.index("      - first_day") : BOOK.index("  - {code: 15")].replace("2026", "2027")
    path = book(
        BOOK.replace("0.1000", "0.12").replace("  - {code: 15, name: Cabins", f"{later}  - {{code: 15, name: Huts")
    )
    with pytest.raises(CommandError) as refusal:
        run("load_tariffs", path)
    assert "schedule 01, version 2026-01-01, Energy › Price: $0.10 → $0.12" in str(refusal.value)
    assert "schedule 15, name: Cabins → Huts" in str(refusal.value)
    run("load_tariffs", path, "--replace", "--dry-run")
    assert in_force() == [(2026, Decimal("0.1"))]

    assert "Kept what is stored: schedule 15" in run("load_tariffs", path, "--keep")
    assert in_force() == [(2026, Decimal("0.1")), (2027, Decimal("0.1"))]
    run("load_tariffs", path, "--replace")
    assert in_force() == [(2026, Decimal("0.12")), (2027, Decimal("0.1"))]
    assert (RateVersion.objects.filter(status="superseded").count(), Schedule.objects.last().name) == (1, "Huts")
    assert "nothing to add" in run("load_tariffs", path)


def test_a_utilitys_code_in_capitals_or_a_quoted_number_is_the_same_book(db, book):
    run("load_tariffs", book())
    assert "nothing to add" in run(
        "load_tariffs", book(BOOK.replace("pine", "PINE").replace("format: 1", "format: '1'"))
    )


def test_a_version_that_was_superseded_does_not_come_back_unasked(db, book):
    run("load_tariffs", book())
    RateVersion.objects.update(status="superseded")
    with pytest.raises(CommandError, match="superseded → in force"):
        run("load_tariffs", book())


@pytest.mark.parametrize("code", ["tdpud", "tid", "healdsburg"])
def test_an_export_loads_back_unchanged(db, book, signed_in, code):
    utility = make.utility(code)
    text = run("export_tariffs", "--utility", code)
    assert set(read_rate_book(book(text)).schedules) == set(make.bundled_book(code).schedules)
    assert run("load_tariffs", book(text)) == f"{utility}: nothing to add.\n"
    copy = text.replace(f"code: {code}", "code: copy")
    run("load_tariffs", book(copy))
    assert read_rate_book(book(run("export_tariffs", "--utility", "copy"))) == read_rate_book(book(copy))
    assert signed_in(AUDITOR, utility).get(f"/admin/tariffs/utility/{utility.pk}/rate-book/").text == text


def test_awkward_text_and_tiny_prices_survive_an_export(db, book):
    utility = Utility.objects.create(code="007", name="No: #1, “really”", similar_days=5)
    charge = {"kind": "energy", "label": "null", "clause": "1e3", "price": "1E-8"}
    utility.schedules.create(code="1.0", name="yes").versions.create(
        first_day=date(2026, 1, 1), status="approved", source="2026-01-01", notes="a\nb", terms={"charges": [charge]}
    )
    assert "nothing to add" in run("load_tariffs", book(run("export_tariffs", "--utility", "007")))
    with pytest.raises(CommandError, match=r"no utility .7.* 007"):
        run("export_tariffs", "--utility", "7")


def test_the_manuals_example_loads_and_it_explains_every_field(db, book):
    def fields(model):
        return set(model.model_fields).union(*map(fields, model.__subclasses__()))

    manual = (Path(__file__).parents[2] / "docs" / "rate-books.md").read_text(encoding="utf-8")
    assert "new schedules: 2, new versions: 1" in run("load_tariffs", book(manual.split("```yaml")[1].split("```")[0]))
    assert fields(Part) - set(re.findall(r"`\{?(\w+)[`:]", manual)) == set()

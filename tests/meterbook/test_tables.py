import gzip
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from meterbook.tables import Ambiguous, CellError, Limits, Source, TableError, TooLarge, csv_lines, read_table, sheets
from meterbook.tables.dates import parse_moment, parse_month
from meterbook.tables.text import text_blocks

CLEAN = "service,name,first_day,value\n007,Zoë Peña,2026-03-31,1234.5\n01,Ann,2026-04-02,-3\n"
VALUES = [("007", "Zoë Peña", date(2026, 3, 31), Decimal("1234.5")), ("01", "Ann", date(2026, 4, 2), Decimal(-3))]


def read(content, limits=None, **options):
    source = Source.from_bytes("t.csv", content.encode() if isinstance(content, str) else content, limits)
    (table,) = [
        read_table(sheet, columns=["service", "name", "first_day", "value"], required=["service"], **options)
        for sheet in sheets(source)
    ]
    return table


def values(table):
    return [
        (row.identifier("service"), row.text("name"), row.date("first_day"), row.decimal("value")) for row in table.rows
    ]


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "european": "sep=;\nservice;name;first_day;value\n007;Zoë Peña;31.03.2026;1.234,5\n01;Ann;02.04.2026;-3,0",
    "american": 'Service , NAME,First Day,Value\n007, Zoë Peña ,3/31/26,"$1,234.50"\n01,Ann,4/2/26,($3.00)\n',
    "titles": "Services, by name\nservice,all\n\n" + CLEAN.replace("\n0", "\n,,,\n0") + "Total,,,1231.5\n",
    "reordered": 'x,value,first_day,name,service,\n1,1.2345e3,"March 31, 2026",Zoë Peña,="007",\n2,-3,46114,Ann,01,\n',
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"a/t.csv": CLEAN, "__MACOSX/._t.csv": "x"}),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    assert values(read(SAVED[way])) == VALUES


def test_a_workbook_reads_as_it_is_shown():
    book = openpyxl.Workbook()
    for row in (
        ["Title"],
        [],
        ["service", "name", "first_day", "value"],
        [7, "Ann", datetime(2026, 3, 4), 0.1 + 0.2],  # noqa: DTZ001
        ["x", "", None, 0.3],
    ):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.active["D5"].number_format = "0%"
    book.save(content := io.BytesIO())
    first, second = read(content.getvalue()).rows
    assert (first.number, first.text("service"), first.date("first_day")) == (4, "007", date(2026, 3, 4))
    assert (first.decimal("value"), second.decimal("value", percent=True)) == (Decimal("0.3"), 30)


@pytest.mark.parametrize(
    ("content", "answer", "expected"),
    [
        ("service,first_day\n1,03/04/2026\n", {"day_first": True}, (date(2026, 4, 3), None)),
        ("service;value\n1;1.234\n", {"decimal_comma": True}, (None, 1234)),
        ("service\tvalue\n1\t1,234\n", {"decimal_comma": False}, (None, 1234)),
    ],
)
def test_two_readings_are_asked_about_and_never_guessed(content, answer, expected):
    with pytest.raises(Ambiguous, match=r"t\.csv, row 2, column .* could be"):
        values(read(content))
    assert values(read(content, **answer))[0][2:] == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        ("name,value\nA,1\n", "no column for: service"),
        ("service,Service\n1,2\n", "two columns"),
        ("service,value\n1,1,234.50\n", "row 2: the row has 3 cells"),
        ('service,name\n1,"Ann\n2,Bob\n', "row 2: a quotation mark"),
        ("service,name\n1,Вули Нетопо\n".encode("cp1251"), "row 2: the text's encoding"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (b"%PDF-1.7", "a PDF"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, words):
    with pytest.raises(TableError, match=words):
        read(content)


@pytest.mark.parametrize(
    "row", ["1,,,NaN", "1,,,1.2.3", "1,,,about 5", "1,,,1e999", "1,#REF!,,", "1,,2026-02-30,", "1.23457E+11,,,"]
)
def test_a_bad_cell_names_its_place(row):
    with pytest.raises(CellError, match=r"t\.csv, row 2, column"):
        values(read(f"service,name,first_day,value\n{row}\n"))


@pytest.mark.parametrize(
    ("content", "limits"),
    [
        (CLEAN, Limits(file_bytes=10)),
        (CLEAN, Limits(line_bytes=30)),
        (gzip.compress(CLEAN.encode()), Limits(unpacked_bytes=50)),
        (gzip.compress(b"\n" * 10**6), Limits(ratio_after_bytes=1000)),
        (zipped(t=b"\n" * 10**6), Limits(ratio_after_bytes=1000)),
    ],
)
def test_limits_are_refused_by_name(content, limits):
    with pytest.raises(TooLarge, match="limit"):
        read(content, limits)


@pytest.mark.parametrize("size", range(3, 12))
def test_blocks_end_at_whole_rows_wherever_a_read_ends(size):
    blocks = list(text_blocks(Source.from_bytes("t", 'é,1\r\n"b\r\nc",2\r\nd,3'.encode()), size))
    assert b"".join(block.data for block in blocks).decode() == 'é,1\n"b\nc",2\nd,3\n'
    assert all(block.data.count(b'"') % 2 == 0 for block in blocks)


@pytest.mark.parametrize(
    ("text", "seconds", "offset"),
    [
        ("2026-03-31T14:15-07:00", 51300, -25200),
        ("2026-03-31T14:15:00.000Z", 51300, 0),
        ("3/31/26 2:15 PM PDT", 51300, -25200),
        ("Tue, 31 Mar 2026 12:00 a.m.", 0, None),
        ("31-Mar-26 24:00", 86400, None),
        ("202603311415", 51300, None),
        ("46112.59375", 51300, None),
    ],
)
def test_time_spellings(text, seconds, offset):
    assert parse_moment(text, None) == (date(2026, 3, 31), seconds, offset)


@pytest.mark.parametrize(
    "text", ["2026-03", "3/2026", "Mar 2026", "Mar-26", "202603", "2026-03-01", "3/1/2026", "01/03/2026"]
)
def test_month_spellings(text):
    assert parse_month(text, None) == date(2026, 3, 1)


def test_written_text_is_no_formula_and_reads_back():
    written = "".join(csv_lines([["service", "name", "value"], ["007", "=1+1", Decimal("-3.50")]]))
    assert written.endswith("007,'=1+1,-3.50\r\n")
    assert values(read(written)) == [("007", "=1+1", None, Decimal("-3.50"))]


def test_lines_are_numbered_across_large_blocks():
    source = Source.from_bytes("big.csv", b"123456789012345\n" * 200_000)
    assert [block.first_line for block in text_blocks(source, 2 * 2**20)] == [1, 2 * 2**20 // 16 + 1]

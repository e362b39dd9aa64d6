"""Each format, in small files that we wrote in its layout."""

import io
from datetime import date

import openpyxl
import pytest

from metering import selectors
from metering.models import RegisterRead
from tests.metering.files import HEADER, channel, feed, gzipped, load, messages, rows, starts, stored, zipped

CLEAN = HEADER + rows(first_day="2026-03-13", values=["0.5", "1234.25"], received="0.125")


def workbook(*lines):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    book.save(content)
    return content.getvalue()


AS_SAVED = {
    "gzipped": gzipped(CLEAN),
    "zipped": zipped(**{"a/usage.csv": CLEAN, "__MACOSX/._usage.csv": "\0"}),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "titles in a code page": ("Énergie de mars\r\n\r\n" + CLEAN.replace("\n", "\r\n\r\n")).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "case and spaces": CLEAN.upper().replace(",", " , ").replace("_", " "),
    "newest first": HEADER + "".join(reversed(CLEAN.splitlines(True)[1:])),
    "extra column and total": CLEAN.replace("\n", ",a remark\n") + "Total,,,1234.75,0.25\n",
    "day first": "Meter;Start;Minutes;Import kWh;Export kWh\nM-1;13.03.2026 00:00;60;0,5;0,125\n"
    "M-1;13.03.2026 01:00;60;1234,25;0,125\n",
    "ends in Wh": "Meter No,Interval End,Delivered (Wh),Received (Wh)\nM-1,3/13/26 1:00 AM,500,125\n"
    "M-1,3/13/26 2:00 AM,1234250,125\n",
    "a row for each direction": "meter,start,end,direction,kwh\nM-1,2026-03-13 00:00,2026-03-13 00:59,Delivered,0.5\n"
    "M-1,2026-03-13 01:00,2026-03-13 01:59,Delivered,1234.25\nM-1,2026-03-13 00:00,2026-03-13 00:59,Received,0.125\n"
    "M-1,2026-03-13 01:00,2026-03-13 01:59,Received,0.125\n",
    "units spaced out": CLEAN.replace("delivered_kwh", "Delivered (k Wh)").replace("received_kwh", "Received kW-h"),
    "units in the cells": CLEAN.replace("0.5,", "0.5 kWh,"),
    "a zone in the title": "Times are in UTC\n"
    + CLEAN.replace("T00:00:00-07:00", " 07:00").replace("T01:00:00-07:00", " 08:00"),
    "a column for each hour": f"Meter,Date,Channel,UOM,{','.join(f'{hour}:00' for hour in range(1, 25))},Total kWh\n"
    f"M-1,2026-03-13,Delivered,kWh,0.5,1234.25{',' * 23}1234.75\nM-1,2026-03-13,Received,kWh,0.125,0.125\n",
    "hours in reverse": f"Meter,Date,Channel,UOM,{','.join(f'{hour}:00' for hour in range(23, -1, -1))}\n"
    f"M-1,2026-03-13,Delivered,kWh{',' * 23}1234.25,0.5\nM-1,2026-03-13,Received,kWh{',' * 23}0.125,0.125\n",
    "numbered columns": f"Meter,Date,Channel,UOM,{','.join(map(str, range(1, 25)))}\n"
    "M-1,2026-03-13,Delivered,Wh,500,1234250\nM-1,2026-03-13,Received,Wh,125,125\n",
    "workbook": workbook(
        ["March"],
        HEADER.strip().split(","),
        *(
            ["M-1", start.replace(tzinfo=None), 60, kwh, 0.125]
            for start, kwh in zip(starts("2026-03-13", 2), (0.5, 1234.25), strict=True)
        ),
    ),
}


@pytest.mark.parametrize("way", AS_SAVED)
def test_a_table_gives_the_same_however_it_was_saved(home, way):
    report = load(AS_SAVED[way])

    assert not report.problems, messages(report)
    assert stored(home.meter, "2026-03-13")[:3] == [500, 1_234_250, -1]
    assert stored(home.meter, "2026-03-13", "received")[:3] == [125, 125, -1]


def test_24_00_ends_its_own_day(home):
    load("Meter,Date,Hour Ending,Usage kWh\nM-1,2026-03-02,23:00,1\nM-1,2026-03-02,24:00,2\n")

    assert stored(home.meter)[21:] == [-1, 1000, 2000]


@pytest.mark.parametrize(
    ("header", "times", "answer", "day", "expected"),
    [
        ("start,delivered", ("2026-03-02 00:00", "2026-03-02 00:30"), "unit=kw", "2026-03-02", [2000, 3000]),
        ("start,import (W)", ("2026-03-02 00:00", "2026-03-02 00:30"), "unit=w", "2026-03-02", [2, 3]),
        ("start,delivered kW", ("2026-03-02 00:00", "2026-03-02 00:30"), "unit=kwh", "2026-03-02", [4000, 6000]),
        ("time,delivered kWh", ("2026-03-02 00:30", "2026-03-02 01:00"), "stamp=end", "2026-03-02", [4000, 6000]),
        ("time,delivered kWh", ("2026-03-02 00:30", "2026-03-02 01:00"), "stamp=start", "2026-03-02", [-1, 4000]),
        ("start,kWh", ("2026-03-02 00:00", "2026-03-02 00:30"), "direction=delivered", "2026-03-02", [4000, 6000]),
        ("start,import kWh", ("03/02/2026 00:00", "03/02/2026 00:30"), "dates=day_first", "2026-02-03", [4000, 6000]),
    ],
)
def test_what_is_unclear_is_asked_and_never_guessed(home, header, times, answer, day, expected):
    content = f"{header}\n{times[0]},4\n{times[1]},6\n"

    asked = load(content, meter="M-1")
    load(content, meter="M-1", answers=dict([answer.split("=")]))

    assert asked.refused and f"--answer {answer}" in messages(asked)
    assert stored(home.meter, day)[:2] == expected


def test_a_multiplier_and_gross_generation_are_asked_about(home):
    content = "Start,Minutes,Import kWh,Solar Generation kWh,Multiplier\n2026-03-02 00:00,60,0.5,2,40\n"

    assert "generation=produced" in messages(load(content, meter="M-1"))
    assert "multiplier=apply" in messages(load(content, meter="M-1", answers={"generation": "produced"}))
    load(content, meter="M-1", answers={"generation": "produced", "multiplier": "apply"})

    assert (stored(home.meter)[0], stored(home.meter, channel="received")) == (20_000, None)


def test_a_column_that_counts_up_is_not_taken_for_intervals(home):
    content = "Meter,Timestamp,Delivered kWh\n" + "".join(
        f"M-1,2026-03-02 {hour}:00,{5000 + hour}\n" for hour in range(24)
    )

    assert "counts steadily up" in messages(load(content, answers={"stamp": "end"}))
    load(content, answers={"unit": "register"})

    assert (RegisterRead.objects.get().reading, stored(home.meter)) == (5000, None)


def test_two_accounts_are_not_added_together(home):
    content = "Account,Start,Minutes,Import kWh\n1,2026-03-02 00:00,60,2\n2,2026-03-02 01:00,60,3\n"

    assert "2 meters" in messages(load(content, meter="M-1"))


def test_a_download_with_titles_and_ends_a_minute_short(home):
    content = (
        "Name,A Made-up Customer\nAccount Number,1\n\nTYPE,DATE,START TIME,END TIME,USAGE (kWh),COST,NOTES\n"
        "Electric usage,2026-03-02,00:00,00:14,0.25,$0.10,\n"
        "Electric usage,2026-03-02,00:15,00:29,0.50,$0.20,* This data was estimated\n"
    )

    assert "does not name its meter" in messages(load(content))
    load(content, meter="M-1")

    first, second = selectors.intervals_on(home, date(2026, 3, 2))[:2]
    assert (first.minutes, first.delivered_wh, first.estimated, second.estimated) == (15, 250, False, True)


@pytest.mark.parametrize(
    ("day", "labels", "expected"),
    [
        ("2026-11-01", (0, 1, 1, 2, 3), [1, 2, 3, 4, 5]),
        ("2026-11-01", (0, 1, 2, 2, 3), [1, 2, 3, 4, 5]),
        ("2026-11-01", (0, 1, 2, 3), [1, 2, None, 3, 4]),
        ("2026-03-08", (0, 1, 3, 4), [1, 2, 3, 4]),
        ("2026-03-08", (0, 1, 2, 4), [1, 2, 3, 4]),
    ],
)
def test_local_times_at_a_clock_change_go_by_row_order(home, day, labels, expected):
    load(HEADER + "".join(f"M-1,{day} {hour}:00,60,{kwh},\n" for kwh, hour in enumerate(labels, 1)))

    assert stored(home.meter, day)[: len(expected)] == [kwh * 1000 if kwh else -1 for kwh in expected]


def test_the_timezone_option_is_for_times_that_carry_none(home):
    load(HEADER + "M-1,2026-03-02 08:00,60,1,\nM-1,2026-03-02T08:00-08:00,60,2,\n", timezone="UTC")

    assert (stored(home.meter)[0], stored(home.meter)[8]) == (1000, 2000)


def test_green_button_follows_links_and_does_not_add_net_or_demand(home):
    report = load(
        feed(
            channel("M-1", 1, [5000, 7000], flowDirection=1, powerOfTenMultiplier=-1),
            channel("M-1", 2, [-100, 0], flowDirection=19),
            channel("M-1", 3, [400, 700], flowDirection=4),
            channel("M-1", 4, [900, 900], flowDirection=1, uom=38),
            channel("G-1", 1, [3], service=1, uom=169),
            channel("M-9", 1, [2], powerOfTenMultiplier=3),
        )
    )

    assert [(meter.meter, meter.delivered_kwh * 1000) for meter in report.meters] == [("M-1", 1200), ("M-9", 2000)]
    assert (stored(home.meter)[:2], stored(home.meter, channel="received")[:2]) == ([500, 700], [100, 0])


def test_green_button_totals_are_passed_over_only_where_shorter_intervals_repeat_them(home):
    load(
        feed(
            channel("M-1", 1, [10] * 24),
            channel("M-1", 2, [240, 999, 240], seconds=86400),
            channel("M-1", 3, [10] * 24, first_day="2026-03-04"),
        )
    )

    assert [stored(home.meter, f"2026-03-0{day}") for day in (2, 3, 4)] == [[10] * 24, [999], [10] * 24]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (feed(channel("G", 1, [1], service=1, uom=169)), "only gas"),
        (feed(channel("M-1", 1, [1], uom=None)), "unit"),
        ('<!DOCTYPE feed [<!ENTITY a "1">]>' + feed(channel("M-1", 1, ["&a;"])), "entities"),
        (feed(channel("M-1", 1, [1]))[:-30], "cut short"),
    ],
    ids=["gas", "no unit", "entities", "cut short"],
)
def test_a_feed_that_cannot_be_billed_is_refused(home, content, words):
    report = load(content)

    assert report.refused and words in messages(report)


def cmep(meter, unit, values, *, multiplier="", commodity="E"):
    count = len(values.split(",")) // 3
    return (
        f"MEPMD01,19970819,A,B,C,D,202603030000,{meter},OK,{commodity},{unit},{multiplier},00000100,{count},{values}\n"
    )


def test_cmep_times_mark_the_end_in_utc_and_keep_their_flags(home, shop):
    load(
        cmep("M-1", "KWH", "202603020900,,1.5,,E,2,,N,0,,A,3,,R,4", multiplier="2")
        + cmep("M-1", "GKWH", "202603020900,,0.25")
        + cmep("W-1", "GAL", "202603020900,,7", commodity="W")
        + cmep("M-2", "KWHREG", "202603020801,,120", multiplier="40")
    )

    hours = selectors.intervals_on(home, date(2026, 3, 2))[:5]
    assert [hour.delivered_wh for hour in hours] == [3000, 4000, None, 6000, 8000]
    assert [hour.delivered_quality for hour in hours] == ["actual", "estimated", None, "adjusted", "raw"]
    assert hours[0].received_wh == 250
    assert RegisterRead.objects.values_list("day", "reading").get() == (date(2026, 3, 2), 120)


def test_a_cmep_record_that_is_cut_short_is_named(home):
    whole = cmep("M-1", "KWH", "202603020900,,1,,,2,,,3")

    assert "field 11" in messages(load(whole + whole.replace("KWH", "KW H")))
    assert "row 2: field 14 promises 3 values" in messages(load(whole + whole[:-6]))

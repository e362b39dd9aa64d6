"""Tables with a row for each day and a column for each interval, turned into a row for each interval."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from meterbook.tables import CellError, Sheet
from meterbook.tables.dates import parse_moment
from meterbook.tables.sheet import RawRow
from meterbook.tables.table import TITLE_ROWS, is_total
from metering.readers.headers import interpret, unit_in, words
from metering.readers.records import DAY_SECONDS

_FEWEST = 23
_HOUR_ENDING = re.compile(r"(?:he|hour ending)[ _]?(\d\d?)", re.IGNORECASE)
_UNIT = re.compile(r"\(?\b[km]?wh?\b\)?", re.IGNORECASE)


def one_interval_a_row(sheet: Sheet) -> Sheet:
    """The sheet itself, unless its header has the times of a whole day."""
    for number, cells in islice(sheet.rows(), TITLE_ROWS):
        clocks = {index: seconds for index, cell in enumerate(cells) if (seconds := _clock(cell)) is not None}
        clocks = clocks or _counted(cells)
        if len(set(clocks.values())) >= _FEWEST and interpret(number, cells).time_columns:
            return replace(sheet, rows=partial(_rows, sheet, (number, cells), clocks), reshaped=True)
    return sheet


def _counted(cells: list[str]) -> dict[int, int]:
    """The starts of columns that are only numbered, as 1 to 24 or 1 to 96."""
    numbers = {index: int(cell) for index, cell in enumerate(cells) if cell.isdecimal() and len(cell) < 4}
    first = min(numbers.values(), default=0)
    if (
        len(numbers) not in (24, 48, 96, 288)
        or first > 1
        or list(numbers.values()) != [*range(first, first + len(numbers))]
    ):
        return {}
    return {index: (number - first) * DAY_SECONDS // len(numbers) for index, number in numbers.items()}


def _clock(cell: str) -> int | None:
    text = _UNIT.sub("", cell[:40]).strip()
    if hour := _HOUR_ENDING.fullmatch(text):
        return int(hour[1]) * 3600
    try:
        moment = parse_moment(text, None) if re.match(r"\d\d?(:| ?[ap])", text, re.IGNORECASE) else None
    except CellError:
        return None
    return moment.seconds if moment and moment.day is None else None


def _rows(sheet: Sheet, header: RawRow, clocks: dict[int, int]) -> Iterator[RawRow]:
    """Columns that start at midnight are named for their starts, and ones that finish there for their ends."""
    row, names = header
    first, *_, last = clocks
    if clocks[last] == 0 and list(clocks.values())[:-1] == sorted(clocks.values())[1:]:
        clocks = clocks | {last: DAY_SECONDS}
    edge = "Start time" if 0 in clocks.values() else "End time" if max(clocks.values()) >= DAY_SECONDS else "Time"
    meaning = interpret(row, names)
    sums = {column.index for column in meaning.values}
    kept = [index for index in range(len(names)) if index not in clocks and index not in sums]
    value = f"Value {unit_in(words(names[first])) or ''}".strip()
    for number, cells in sheet.rows():
        if number == row or cells == names:
            yield number, [*("Date" if index in meaning.starts else names[index] for index in kept), edge, value]
        elif number < row or len(cells) <= first or is_total(cells) or not any(map(str.isdigit, "".join(cells))):
            yield number, cells[:first] if number > row else cells
        elif len(cells) > len(names):
            yield number, cells
        else:
            cells = cells + [""] * (len(names) - len(cells))
            for index, seconds in clocks.items():
                if cells[index]:
                    yield (
                        number,
                        [*(cells[at] for at in kept), f"{seconds // 3600}:{seconds // 60 % 60:02}", cells[index]],
                    )

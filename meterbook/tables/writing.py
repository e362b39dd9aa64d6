"""CSV that a spreadsheet opens as data, never as formulas."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import IO

from meterbook.tables.cells import FORMULA_STARTS


def csv_lines(rows: Iterable[Iterable[object]], *, mark: bool = True) -> Iterator[str]:
    """Each row as a line, for a streaming response. `mark` adds the byte-order mark that tells Excel it is UTF-8.

    Pass numbers as numbers: text that starts like a formula, "-3.00" included, gets an apostrophe, which
    `read_table` drops.
    """
    line = io.StringIO()
    line.write("\ufeff" if mark else "")
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(map(_cell, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def write_csv(stream: IO[str], rows: Iterable[Iterable[object]], *, mark: bool = True) -> None:
    for line in csv_lines(rows, mark=mark):
        stream.write(line)


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case Decimal():
            return f"{value:f}"
        case int():
            return str(value)
        case date():
            return value.isoformat()
    text = str(value)
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text

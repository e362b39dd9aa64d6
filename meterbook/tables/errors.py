"""What can be wrong with a file, and where."""

from meterbook.errors import Refusal


def located(reason: str, *, file: str = "", row: int | None = None, column: str = "") -> str:
    """A sentence with its place in front: "reads.csv, row 7, column date: ..."."""
    place = ", ".join(filter(None, [file, f"row {row}" if row else "", column and f"column {column}"]))
    return f"{place}: {reason}" if place else reason


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and with no control characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f"'{shown}...'" if len(text) > 60 else f"'{shown}'"


class TableError(Refusal):
    """A file or table that cannot be read."""

    def __init__(self, reason: str, *, file: str = "", row: int | None = None, column: str = "") -> None:
        super().__init__(reason)
        self.reason, self.file, self.row, self.column = reason, file, row, column

    def __str__(self) -> str:
        return located(self.reason, file=self.file, row=self.row, column=self.column)


class TooLarge(TableError):
    """A file that is over one of the `Limits`."""


class CellError(TableError):
    """One cell that cannot be read. The rest of the table may be fine."""


class Ambiguous(CellError):
    """A date or number with two readings, and nothing in the table to choose between them."""

"""The text of a rate book or rate record, however it was saved."""

from dataclasses import replace

from meterbook.tables import Limits, Source, TableError, TooLarge
from meterbook.tables.sources import size_in_words
from meterbook.tables.text import text_blocks

LARGEST_BYTES = 20 * 1024**2


def whole_text(source: Source) -> str:
    if source.size > LARGEST_BYTES:
        raise TooLarge(f"it is over {size_in_words(LARGEST_BYTES)}. Check that it is the right file.", file=source.name)
    source.head()  # A file that cannot be opened has a better message than the one below.
    try:
        blocks = text_blocks(replace(source, limits=Limits(line_bytes=3 * LARGEST_BYTES)))
        return b"".join(block.data for block in blocks).decode().rstrip("\x1a\0\n") + "\n"
    except TableError as error:
        reason = "this is not text in UTF-8, UTF-16 or Windows-1252. Save it as plain text in UTF-8."
        raise TableError(reason, file=source.name, row=error.row) from error

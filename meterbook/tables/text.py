"""Turn a text file of any common encoding and line end into blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from meterbook.tables.errors import TableError, TooLarge
from meterbook.tables.limits import MB, RowCount, size_in_words
from meterbook.tables.sources import Source

BLOCK_BYTES = 8 * MB
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
# Western text in Windows-1252 has its accents one or two at a time, and none of these rare signs.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\x81-\x84\x86-\x8b\x8d-\x90\x98\x9b\x9d\x9f]")
_SAVE_AS_UTF8 = "Save the file as CSV UTF-8."
_LINES_IN_A_CELL = 50


class Block(NamedTuple):
    first_line: int
    data: bytes
    """Whole lines in UTF-8, each ending in a line feed."""


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    pairs = min(len(head), 200) // 2
    if pairs and head[1:200:2].count(0) > pairs * 0.8 > head[0:200:2].count(0):
        return "utf-16-le"
    if pairs and head[0:200:2].count(0) > pairs * 0.8 > head[1:200:2].count(0):
        return "utf-16-be"
    return None


def text_blocks(source: Source, size: int = BLOCK_BYTES) -> Iterator[Block]:
    line, rest, split_line_end = 1, b"", False
    for chunk in narrowed(source, size):
        if split_line_end:
            chunk = chunk.removeprefix(b"\n")
        split_line_end = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        data = rest + chunk
        _check_line_lengths(data, source, line)
        cut = _last_row_end(data)
        data, rest = data[:cut], data[cut:]
        if data:
            yield Block(line, _utf8(data, source, line))
            line += _count_lines(data)
    if rest.strip(b"\x1a\x00"):
        yield Block(line, _utf8(rest.removesuffix(b"\n") + b"\n", source, line))


def _count_lines(data: bytes) -> int:
    if len(data) < 2 * MB:
        return data.count(b"\n")
    import numpy as np  # slow to import, but several times as quick on a large block

    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def filled_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number. They are counted first, for a reader that keeps them all."""

    def lines() -> Iterator[tuple[int, str]]:
        count = RowCount(source.limits, source.name)
        for block in text_blocks(source, MB):
            for number, line in enumerate(block.data.decode().split("\n")[:-1], block.first_line):
                if line.strip(" \t\x1a\x00"):
                    count.filled(number, 1)
                    yield number, line
                else:
                    count.empty(number)

    source.package.count_held((source.part, source.name), rows=sum(1 for _ in lines()), cells=0)
    return lines()


def narrowed(source: Source, size: int) -> Iterator[bytes]:
    """The content without its byte-order mark, and with UTF-16 and UTF-32 recoded."""
    chunks = source.chunks(size)
    first = next(chunks, b"")
    encoding = marked_encoding(first)
    if encoding in (None, "utf-8-sig"):
        if len(re.findall(rb"[\x01-\x08\x0e-\x19]", first[:4096])) > 20:
            raise TableError("this is not text or a workbook. Save it as CSV or xlsx.", file=source.name)
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise TableError(
            f"its {encoding.upper()} text is damaged or cut short. {_SAVE_AS_UTF8}", file=source.name
        ) from error


def _last_row_end(data: bytes) -> int:
    """Where the last whole row ends, keeping a quoted cell of several lines in one piece."""
    end = cut = data.rfind(b"\n") + 1
    if b'"' not in data:
        return end
    quotes = data.count(b'"', 0, cut)
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return cut
        earlier = data.rfind(b"\n", 0, cut - 1) + 1
        quotes -= data.count(b'"', earlier, cut)
        cut = earlier
    return end


def _check_line_lengths(data: bytes, source: Source, line: int) -> None:
    limit, at = source.limits.line_bytes, 0
    while len(data) - at > limit:
        end = data.rfind(b"\n", at, at + limit + 1)
        if end < 0:
            reason = f"the line is longer than the limit of {size_in_words(limit)}. Check that the file is a table."
            raise TooLarge(reason, file=source.name, row=line + data.count(b"\n", 0, at))
        at = end + 1


def _utf8(data: bytes, source: Source, line: int) -> bytes:
    """Read whatever is not UTF-8 as Windows-1252, as Excel saves it, but refuse what is plainly another code page."""
    if data.isascii():
        return data
    text = data.decode(errors="surrogateescape")
    if not _NOT_UTF8.search(text):
        return data
    for number, raw in enumerate(data.split(b"\n"), line):
        if _NOT_WESTERN.search(raw) and _NOT_UTF8.search(raw.decode(errors="surrogateescape")):
            reason = f"the text's encoding is not UTF-8, UTF-16 or Windows-1252. {_SAVE_AS_UTF8}"
            raise TableError(reason, file=source.name, row=number)
    return _NOT_UTF8.sub(lambda found: bytes([ord(found[0]) - 0xDC00]).decode("cp1252"), text).encode()

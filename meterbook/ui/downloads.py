"""Files that a page hands over."""

from collections.abc import Iterable, Iterator
from itertools import islice

from django.http import HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from meterbook.tables import csv_lines


def download_headers(name: str, *, save: bool = True) -> dict[str, str]:
    return {"Content-Disposition": content_disposition_header(save, name) or ""}


def pdf_response(content: bytes, name: str, *, save: bool = False) -> HttpResponse:
    return HttpResponse(content, content_type="application/pdf", headers=download_headers(name, save=save))


def csv_response(rows: Iterable[Iterable[object]], name: str) -> StreamingHttpResponse:
    """Streamed, and safe in a spreadsheet."""

    def chunks() -> Iterator[str]:
        lines = csv_lines(rows)
        while chunk := "".join(islice(lines, 500)):
            yield chunk

    return StreamingHttpResponse(chunks(), content_type="text/csv; charset=utf-8", headers=download_headers(name))

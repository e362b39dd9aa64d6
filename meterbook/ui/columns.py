"""Cells for the admin's lists."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.utils.html import format_html
from django.utils.safestring import SafeString

from meterbook.ui import formats

Column = Callable[[Any], SafeString]


def badge(text: object, tone: str = "") -> SafeString:
    """A label in a tone: good, warn, bad, info, or none for grey."""
    return format_html('<span class="mb-badge{}">{}</span>', f" mb-{tone}" if tone else "", text)


def number_column(field: str, title: str = "", write: Callable[[Any], str] = formats.number) -> Column:
    """A right-aligned, sortable column for a field or an annotation."""

    @admin.display(description=title or field.replace("_", " "), ordering=field)
    def column(record: Any) -> SafeString:
        for step in field.split("__"):
            record = None if record is None else getattr(record, step)
        return format_html('<span class="mb-num">{}</span>', write(record))

    column.__name__ = f"number_{field}"  # The stylesheet aligns the heading by this prefix.
    return column


def money_column(field: str, title: str = "") -> Column:
    return number_column(field, title, formats.money)


def kwh_column(field: str, title: str = "") -> Column:
    """For a field that holds Wh."""
    return number_column(field, title or field.removesuffix("_wh").replace("_", " "), formats.kwh)

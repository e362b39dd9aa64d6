"""Exact values in and out. No decimal is ever a JSON number, which most readers would make a float."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.dateparse import parse_datetime
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from meterbook import money
from tariffs.models import Utility
from tariffs.scoping import utilities_of

_DECIMAL = {"type": "string", "format": "decimal"}
_EARLIEST, _LATEST = date(1900, 1, 1), date(2199, 12, 31)
LARGEST_ID = 2**63 - 1


@extend_schema_field(_DECIMAL)
class Figure(serializers.ReadOnlyField):
    """A quantity or a price, with all of its digits and no trailing zeros."""

    def to_representation(self, value: Any) -> str:
        text = f"{Decimal(value):f}"
        return text.rstrip("0").rstrip(".") if "." in text else text


@extend_schema_field(_DECIMAL)
class Money(serializers.ReadOnlyField):
    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value):.2f}"


@extend_schema_field(_DECIMAL)
class Kilo(serializers.ReadOnlyField):
    """kWh or kW, from a source in Wh or W."""

    def to_representation(self, value: int) -> str:
        return f"{money.kwh(value):.3f}"


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        if not _EARLIEST <= (day := super().to_internal_value(value)) <= _LATEST:
            raise serializers.ValidationError(f"Give a day from {_EARLIEST} to {_LATEST}.")
        return day


class Instant(serializers.DateTimeField):
    """Keeps its own offset, and must have one: a local time is ambiguous once a year."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            moment = parse_datetime(value) if isinstance(value, str) else None
        except ValueError:
            moment = None
        if moment is None or moment.utcoffset() is None or not _EARLIEST <= moment.date() <= _LATEST:
            raise serializers.ValidationError("Give a time with its offset, like 2026-03-31T14:15:00-07:00.")
        return moment

    def to_representation(self, value: datetime) -> str:
        return value.isoformat()


class Input(serializers.Serializer[Any]):
    """Refuses a name that it does not know: a misspelled one would otherwise pass as not given."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            raise serializers.ValidationError({name: [f"Use only: {', '.join(self.fields)}."] for name in unknown})
        return super().to_internal_value(data)

    def utility_meant(self, code: str | None) -> Utility:
        """The user's utility with this code. A user of only one need not name it."""
        mine: list[Utility] = list(utilities_of(self.context["request"].user))
        found = [utility for utility in mine if code in (None, utility.code)]
        if len(found) != 1:
            raise serializers.ValidationError({"utility": f"Give one of: {', '.join(u.code for u in mine)}."})
        return found[0]

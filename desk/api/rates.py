"""A utility's rates as they stand on a day."""

from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from desk.api.base import Resource
from desk.api.services import DayQuery
from meterbook import clock
from tariffs.book_loading import load_book
from tariffs.rating.book import Rate


class _RateQuery(DayQuery):
    utility = serializers.CharField(required=False, help_text="Its code. Needed if you work for more than one.")
    code = serializers.CharField(required=False, help_text="Only this rate.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return attrs | {"utility": self.utility_meant(attrs.get("utility"))}


class VersionSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    first_day = serializers.DateField()
    terms = serializers.DictField(help_text="Charges, time periods, programs and netting, as in a rate book.")


class RateSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    name = serializers.CharField()
    rules = serializers.DictField(help_text="Who may take it, as in a rate book.")
    version = VersionSerializer(allow_null=True, help_text="The approved version in force, if there is one.")


class RatesSerializer(serializers.Serializer[Any]):
    utility = serializers.CharField()
    day = serializers.DateField()
    results = RateSerializer(many=True)


def _on(rate: Rate, day: date) -> dict[str, Any]:
    version = rate.version_on(day)
    return {
        "code": rate.code,
        "name": rate.name,
        "rules": rate.rules.model_dump(mode="json", exclude_none=True),
        "version": version and vars(version) | {"terms": version.terms.model_dump(mode="json", exclude_none=True)},
    }


class Rates(Resource):
    needs = {"on_a_day": "tariffs.view_rateversion"}

    @extend_schema(parameters=[_RateQuery], responses=RatesSerializer, operation_id="rates_list")
    def on_a_day(self, request: Request) -> Response:
        """Each rate, with the prices in force on a day. Drafts are never shown."""
        query = self.read(_RateQuery)
        utility = query["utility"]
        day = query.get("day") or clock.today(utility.timezone)
        rates = [_on(rate, day) for code, rate in load_book(utility).rates.items() if query.get("code", code) == code]
        return self.reply(RatesSerializer, {"utility": utility.code, "day": day, "results": rates})

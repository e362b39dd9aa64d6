"""What the metering pages share."""

from datetime import date
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, HttpResponse

from meterbook import ui
from meterbook.periods import Period
from metering.readers.questions import CHOICES
from tariffs.scoping import ReadOnlyAdmin, utilities_of

_QUESTIONS = {
    "unit": "The values",
    "stamp": "Each time marks",
    "direction": "The energy",
    "register": "The register",
    "negative": "Negative values",
    "generation": "Generation",
    "multiplier": "Already multiplied",
    "dates": "Dates",
    "decimal": "The decimal mark",
    "sections": "The sections",
    "time_column": "The column of times",
    "value_column": "The column of values",
}


class WorkAdmin(ReadOnlyAdmin):
    """Records that are worked through pages of their own, and never edited in a form."""

    ordering = ("-pk",)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(request, self.record_to_view(request, object_id))

    def show(self, request: HttpRequest, record: Any, /) -> HttpResponse:
        raise NotImplementedError


def posted(request: HttpRequest) -> Any:
    """The form's data, which is empty and not absent when only a button was pressed."""
    return request.POST if request.method == "POST" else None


def utility_field(request: HttpRequest) -> "forms.ModelChoiceField[Any]":
    """Hidden from a clerk who has only one."""
    mine = utilities_of(request.user)
    if len(some := mine[:2]) == 1:
        return forms.ModelChoiceField(mine, initial=some[0].pk, widget=forms.HiddenInput)
    return forms.ModelChoiceField(mine, empty_label="Choose one")


def day_field(**options: Any) -> forms.DateField:
    bounds = (
        MinValueValidator(date(1980, 1, 1), "Check the year."),
        MaxValueValidator(date(2199, 1, 1), "Check the year."),
    )
    return forms.DateField(validators=bounds, **options)


class PeriodForm(ui.Form):
    first_day = day_field()
    last_day = day_field()

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and last < first:
            self.add_error("last_day", "The last day cannot come before the first day.")

    @property
    def period(self) -> Period:
        return Period.inclusive(self.cleaned_data["first_day"], self.cleaned_data["last_day"])


def answers_in_words(answers: dict[str, str]) -> list[tuple[str, str]]:
    return [
        (label, CHOICES.get(key, {}).get(answers[key]) or answers[key].replace("_", ", " if key == "sections" else " "))
        for key, label in _QUESTIONS.items()
        if key in answers and (key, answers[key]) != ("decimal", "point")
    ]

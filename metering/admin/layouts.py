from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from metering.admin.answers import answers_in_words
from metering.models import UsageLayout
from tariffs.scoping import ScopedAdmin


@admin.register(UsageLayout)
class UsageLayoutAdmin(ScopedAdmin):
    empty_text = "When a usage file raises questions, its preview offers to save your answers as a layout."
    list_display = ("name", "utility", "reads_as")
    list_select_related = ("utility",)
    ordering = ("name",)
    fields = ("name", "utility", "reads_as")
    readonly_fields = ("utility", "reads_as")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj)  # whoever saved a wrong one can take it away

    @admin.display(description="Answers")
    def reads_as(self, layout: UsageLayout) -> str:
        return (
            ". ".join(f"{question}: {answer}" for question, answer in answers_in_words(layout.answers))
            or "Decimal points"
        )

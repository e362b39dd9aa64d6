"""The base of the lists of usage files and usage problems."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from tariffs.scoping import ReadOnlyAdmin


class WorkAdmin(ReadOnlyAdmin):
    """Records that are worked through pages of their own, and never edited in a form."""

    ordering = ("-pk",)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(request, self.record_to_view(request, object_id))

    def show(self, request: HttpRequest, record: Any, /) -> HttpResponse:
        raise NotImplementedError

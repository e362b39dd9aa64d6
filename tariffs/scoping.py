"""Keeps each user to their own utilities.

Every model declares `UTILITY_PATH`, the ORM path to its Utility ("" on Utility itself). A user belongs to utilities
through `Utility.staff`, and a superuser to all. `visible_to` is the one filter, and `ScopedAdmin`,
`ScopedTabularInline` and `ScopedStackedInline` apply it to lists, filters, choices, autocompletes and look-ups.

A model may also declare `RESTRICTED = (permission, Q(...))`: rows that match are only for holders of the permission.
"""

from functools import cached_property
from typing import Any, TypeVar

from django.apps import apps
from django.contrib import admin
from django.contrib.admin.utils import get_fields_from_path, get_model_from_relation
from django.contrib.auth import get_user_model
from django.contrib.auth.models import User
from django.db import models
from django.db.models import F, Model, QuerySet
from django.db.models.lookups import In
from django.http import HttpRequest
from unfold.admin import StackedInline, TabularInline

from meterbook.ui import history
from meterbook.ui.admin import PageAdmin
from meterbook.ui.forms import DateInput
from meterbook.ui.lookups import RecordChooser
from meterbook.users import user_of
from tariffs.local_time import moment_column, use_zone_of

_M = TypeVar("_M", bound=Model)


def utilities_of(user: User) -> QuerySet[Any]:
    """The utilities that a user works for."""
    everything: QuerySet[Any] = apps.get_model("tariffs", "Utility")._default_manager.all()
    if not user.is_active:
        return everything.none()
    return everything if user.is_superuser else everything.filter(staff=user)


def visible_to(user: User, queryset: QuerySet[_M]) -> QuerySet[_M]:
    """The rows that a user may see. Whether their role may see this kind of record is for the caller to check."""
    if user.is_active and user.is_superuser:
        return queryset
    model: Any = queryset.model
    mine = utilities_of(user).order_by().values("pk")
    if model is get_user_model():
        return queryset.filter(pk__in=model.objects.filter(utilities__in=mine).values("pk"))
    return without_restricted(user, queryset.filter(_AmongFew(F(model.UTILITY_PATH or "pk"), mine.query)))


class _AmongFew(In):
    """As `__in` of a subquery, but read once. Joined to it, PostgreSQL would repeat a search for each utility."""

    def get_rhs_op(self, connection: Any, rhs: str) -> str:
        return f"= ANY(ARRAY{rhs})"


def without_restricted(user: User, queryset: QuerySet[_M]) -> QuerySet[_M]:
    """Leave out the rows, or their history, that the model's `RESTRICTED` keeps from this user."""
    model = getattr(queryset.model, "pgh_tracked_model", queryset.model)
    permission, rows = getattr(model, "RESTRICTED", ("", None))
    return queryset if rows is None or user.has_perm(permission) else queryset.exclude(rows)


def _is_scoped(model: Any) -> bool:
    return hasattr(model, "UTILITY_PATH") or model is get_user_model()


class _RelatedFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[tuple[Any, Any]]:
        related = get_model_from_relation(field)._default_manager.select_related()
        if ordering := self.field_admin_ordering(field, request, model_admin):
            related = related.order_by(*ordering)
        return [(getattr(row, field.target_field.attname), str(row)) for row in visible_to(user_of(request), related)]

    def has_output(self) -> bool:
        # Django drops a filter with one choice, and with it the filter's effect on the list.
        return super().has_output() or bool(self.used_parameters)


class _ValuesFilter(admin.AllValuesFieldListFilter):
    def __init__(self, field: Any, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().__init__(field, request, *args, **kwargs)
        if _is_scoped(self.lookup_choices.model):
            self.lookup_choices = visible_to(user_of(request), self.lookup_choices)


def _scoped_filter(model: type[Model], entry: Any) -> Any:
    if not isinstance(entry, str):
        return entry
    field: Any = get_fields_from_path(model, entry)[-1]
    if field.is_relation:
        return (entry, _RelatedFilter) if _is_scoped(field.related_model) else entry
    lists_stored_values = not field.choices and not isinstance(field, models.BooleanField | models.DateField)
    return (entry, _ValuesFilter) if lists_stored_values else entry


class _Scoped(admin.options.BaseModelAdmin):
    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return visible_to(user_of(request), super().get_queryset(request))

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if type(db_field) is models.DateField:
            kwargs.setdefault("widget", DateInput)
        elif isinstance(db_field, models.ForeignKey) and db_field.name in self.get_autocomplete_fields(request):
            kwargs.setdefault("widget", RecordChooser(db_field, admin.site))
        field: Any = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field is not None and hasattr(field, "queryset") and _is_scoped(field.queryset.model):
            field.queryset = visible_to(user_of(request), field.queryset)
            field.widget.can_delete_related = False
        return field


class ScopedAdmin(_Scoped, PageAdmin):
    """The base of every ModelAdmin. `PageAdmin` adds custom pages, refusals as messages, and `empty_text`.

    A record's page shows its history and that of its inlines.
    """

    history_includes: tuple[str, ...] = ()
    """The related names of other rows whose history belongs on the page."""

    @cached_property
    def _moments(self) -> dict[str, Any]:
        """The list's columns that are times, by name."""
        fields = [field for field in self.opts.fields if isinstance(field, models.DateTimeField)]
        own = getattr(self.model, "UTILITY_PATH", "")
        return {field.name: moment_column(field) for field in fields if own and field.name in self.list_display}

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [self._moments.get(column, column) for column in super().get_list_display(request)]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = super().get_queryset(request)
        return rows.annotate(utility_zone=F(f"{self.model.UTILITY_PATH}__timezone")) if self._moments else rows

    def get_object(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if (record := super().get_object(request, *args, **kwargs)) is not None:
            use_zone_of(record)
        return record

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        return [_scoped_filter(self.model, entry) for entry in super().get_list_filter(request)]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        if len(mine := utilities_of(user_of(request))[:2]) == 1:
            initial.setdefault("utility", mine[0].pk)
        return initial

    def record_history(self, request: HttpRequest, record: Any, inlines: Any) -> list[history.Change]:
        keys: list[tuple[type[Model], str]] = [(self.model, "pgh_obj")]
        keys += [(inline.opts.model, inline.formset.fk.name) for inline in inlines if hasattr(inline.formset, "fk")]
        related: list[Any] = [self.opts.get_field(name) for name in self.history_includes]
        keys += [(relation.related_model, relation.field.name) for relation in related]
        return history.changes(
            without_restricted(user_of(request), states.filter(**{key: record.pk}))
            for model, key in keys
            if (states := history.snapshots(model)) is not None
        )

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if (record := context.get("original")) is not None:
            context["record_history"] = self.record_history(request, record, context["inline_admin_formsets"])
        return super().render_change_form(request, context, *args, **kwargs)


class AppendOnlyAdmin(ScopedAdmin):
    """Records that a user may add, and nobody edits or deletes in a form."""

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class ReadOnlyAdmin(AppendOnlyAdmin):
    """Records that no form adds either. They change only through the admin's own pages."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False


class SavedLayoutAdmin(ScopedAdmin):
    """A file layout's remembered answers, which a subclass words in `reads_as`. Only a file's preview adds one."""

    list_display = fields = ("name", "utility", "reads_as")
    list_select_related = ("utility",)
    ordering = ("name",)
    readonly_fields = ("utility", "reads_as")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj)  # whoever saved a wrong one can take it away


class ScopedTabularInline(_Scoped, TabularInline):
    extra = 0

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        """A cell has no label of its own, so each input is given its column's name."""
        formset = super().get_formset(request, obj, **kwargs)
        for name, field in formset.form.base_fields.items():
            field.widget.attrs["aria-label"] = field.label or name
        return formset


class ScopedStackedInline(_Scoped, StackedInline):
    extra = 0

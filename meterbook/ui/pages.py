"""Custom admin pages: declaring one, rendering one, and linking to one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from django.contrib import admin
from django.contrib.admin.utils import quote
from django.db.models import Model
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import NoReverseMatch, get_script_prefix, resolve, reverse

FORM_PAGE = "meterbook/form_page.html"
"""A page that is one form. Its context: `form`, `submit`, and optionally `intro`, `cancel` and `danger`."""

_View = TypeVar("_View", bound=Callable[..., Any])


@dataclass(frozen=True)
class Page:
    route: str
    permission: str
    name: str
    button: str
    when: Callable[[Any], bool] | None
    methods: tuple[str, ...]

    @property
    def about_a_record(self) -> bool:
        return "pk>" in self.route


def page(
    route: str,
    *,
    permission: str,
    name: str = "",
    button: str = "",
    when: Callable[[Any], bool] | None = None,
    methods: tuple[str, ...] = ("GET", "POST"),
) -> Callable[[_View], _View]:
    """Make a method of a ScopedAdmin a page, named admin:APP_MODEL_NAME after the method unless `name` is given.

    `button` puts a button on the record's page (if `when(record)` holds) or on the list. It posts if the page takes
    only POST. A refusal that escapes the method is shown as a message.
    """

    def declare(view: _View) -> _View:
        view.page = Page(route, permission, name or view.__name__, button, when, methods)  # type: ignore[attr-defined]
        return view

    return declare


def render(
    request: HttpRequest,
    template: str,
    context: dict[str, Any] | None = None,
    *,
    title: str,
    crumbs: Iterable[Model | type[Model] | tuple[str, str]] = (),
    **more: Any,
) -> TemplateResponse:
    """Render a page inside the admin. A crumb is a record, a model (for its list), or a label and an address."""
    request.current_app = admin.site.name
    trail = [*(_crumb(request, crumb) for crumb in crumbs), (title, "")]
    return TemplateResponse(
        request,
        template,
        {**admin.site.each_context(request), "title": title, "trail": trail, **(context or {}), **more},
    )


def _crumb(request: HttpRequest, crumb: Model | type[Model] | tuple[str, str]) -> tuple[str, str]:
    if isinstance(crumb, tuple):
        return crumb
    if isinstance(crumb, Model):
        return str(crumb), record_link(request, crumb)
    return str(crumb._meta.verbose_name_plural), link(request, _route_name(crumb, "changelist"))


def _route_name(model: Model | type[Model], view: str) -> str:
    return f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}"


def _page_name(record: Model) -> str:
    return getattr(record, "PAGE_ROUTE", "") or _route_name(record, "change")


def url_of(record: Model) -> str:
    """The address of a record's page: its admin form, unless its model names another in `PAGE_ROUTE`."""
    return reverse(_page_name(record), args=[quote(record.pk)])


def record_link(request: HttpRequest, record: Model) -> str:
    """The address of a record's page, or "" if it has none that this user may open."""
    return link(request, _page_name(record), quote(record.pk))


def link(request: HttpRequest, name: str, *args: Any) -> str:
    """The address of an admin page, or "" if there is none or this user's role may not open it."""
    if (target := _target(get_script_prefix(), name, *args)) is None:
        return ""
    url, view = target
    allowed: dict[str, bool] = vars(request).setdefault("_may_open", {})
    if name not in allowed:
        allowed[name] = _may_open(request, name, view)
    return url if allowed[name] else ""


@lru_cache(maxsize=1024)
def _target(prefix: str, name: str, *args: Any) -> tuple[str, Any] | None:
    """Kept, since the menu asks for the same few dozen on every page."""
    try:
        url = reverse(name, args=args)
    except NoReverseMatch:
        return None
    return url, resolve(f"/{url.removeprefix(prefix)}").func


def _may_open(request: HttpRequest, name: str, view: Any) -> bool:
    if permission := getattr(view, "permission", None):
        return request.user.has_perm(permission)
    if model_admin := getattr(view, "model_admin", None):
        check = model_admin.has_add_permission if name.endswith("_add") else model_admin.has_view_or_change_permission
        return bool(check(request))
    return True

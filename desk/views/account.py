from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from accounts.ledger import selectors as ledger
from accounts.models import Account, ServiceAgreement
from accounts.models.debts import due_date
from accounts.privacy import VIEW_LIFE_SUPPORT
from billing.models import Status
from desk import collections
from desk.models import Note
from desk.notes import add_note
from desk.overview import Overview, overview_of
from desk.solar import running_year
from desk.timeline import timeline as events_of
from desk.usage_charts import usage_charts
from desk.views import account_links
from meterbook import clock, ui
from meterbook.users import user_of
from metering.selectors import pruned_days
from receivables.loading import load_facts as load_account_facts
from tariffs.local_time import use_zone_of
from tariffs.scoping import visible_to

_RECENT_EVENTS, _EVENTS_A_PAGE = 25, 100
_KINDS = {"": "Everything", "note": "Notes", "money": "Bills and payments", "fact": "Changes of service"}


class _NoteForm(ui.StyledForm, forms.ModelForm):
    class Meta:
        model = Note
        fields = ("text", "medical")
        labels = {"text": "Add a note", "medical": "Medical"}
        widgets = {"text": forms.Textarea({"rows": 2, "placeholder": "Add a note", "aria-label": "Add a note"})}


class _DayForm(forms.Form):
    day = forms.DateField()


def _account(request: HttpRequest, pk: int) -> Account:
    accounts = visible_to(user_of(request), Account.objects.select_related("customer", "utility"))
    use_zone_of(account := get_object_or_404(accounts, pk=pk))
    return account


def account(request: HttpRequest, pk: int) -> HttpResponse:
    """All that a caller might ask about. `service` picks one of several, and a POST adds a note."""
    account = _account(request, pk)
    today = clock.today(account.utility.timezone)
    form = _NoteForm(ui.posted(request))
    if form.is_bound and not request.user.has_perm("desk.add_note"):
        raise PermissionDenied
    if form.is_valid():
        note = add_note(account=account, by=user_of(request), today=today, **form.cleaned_data)
        unseen = note.medical and not request.user.has_perm(VIEW_LIFE_SUPPORT)
        messages.success(request, f"The note was added.{' Your role does not see medical notes.' if unseen else ''}")
        return redirect(request.get_full_path())
    services = list(account.services.order_by("-last_day", "number"))
    facts = load_account_facts([pk], today)[pk]
    context: dict[str, Any] = {
        "account": account,
        "today": today,
        "services": services,
        "other_accounts": account.customer.accounts.exclude(pk=pk).order_by("number"),
        "balance": ledger.balance(account),
        "past_due": facts.owed.past_due(today),
        "last_payment": ledger.last_payment(account),
        "events": events_of(user=user_of(request), account=account, limit=_RECENT_EVENTS),
        "note_form": form,
        "collections": collections.account_rows(request, account, facts),
    }
    service = _chosen(services, request.GET.get("service"))
    overview = overview_of(user=user_of(request), service=service, today=today) if service else None
    context |= {
        "notices": list(account_links.notices(request, account, overview)),
        "buttons": account_links.buttons(request, account, service, behind=bool(context["past_due"])),
        "actions": account_links.actions(request, account, overview),
        **(_about_service(request, overview) if overview else {}),
    }
    return ui.render(request, "desk/account.html", context, title=account.customer.name, crumbs=[Account])


def _about_service(request: HttpRequest, overview: Overview) -> dict[str, Any]:
    service, asked = overview.service, _DayForm(request.GET)
    bills = service.bills.all()
    schedule = service.utility.schedules.filter(code=overview.rate.code).first() if overview.rate else None
    return {
        "service": service,
        "overview": overview,
        "rate_url": schedule and ui.link(request, "admin:tariffs_schedule_sheet", schedule.pk),
        "export_url": overview.installation
        and ui.link(request, "admin:metering_meterinstallation_export", overview.installation.pk),
        "last_bill": bills.filter(status=Status.ISSUED)
        .annotate(due_on=due_date("transaction__"))
        .order_by("-last_day")
        .first(),
        "draft": bills.filter(status=Status.DRAFT, correction=None).order_by("last_day").first(),
        "next_period": overview.next_period.overlap(service.period),
        "year": running_year(overview),
        "pruned": pruned_days(service),
        "charts": usage_charts(
            overview,
            day=asked.cleaned_data["day"] if asked.is_valid() else None,
            url_of_day=lambda day: f"?service={service.pk}&day={day}",
        ),
    }


def _chosen(services: list[ServiceAgreement], asked: str | None) -> ServiceAgreement | None:
    found = next((service for service in services if not asked or str(service.pk) == asked), None)
    if asked and not found:
        raise Http404
    return found


def timeline(request: HttpRequest, pk: int) -> HttpResponse:
    account, show = _account(request, pk), request.GET.get("show", "")
    events = [event for event in events_of(user=user_of(request), account=account) if show in ("", event.kind)]
    return ui.render(
        request,
        "desk/timeline.html",
        title="Timeline",
        crumbs=[(account.customer.name, ui.url_of(account))],
        page=Paginator(events, _EVENTS_A_PAGE).get_page(request.GET.get("page")),
        kinds=_KINDS,
        show=show,
        today=clock.today(account.utility.timezone),
    )

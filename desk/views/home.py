from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from billing import cures, obstacles
from billing.models import BillRun, Hold
from desk import collections, condition, queues, today
from desk.views.setup import checklists
from meterbook import clock, ui
from meterbook.users import user_of
from metering.importing import set_aside
from metering.models import UsageImport, UsageProblem
from tariffs.models import Utility
from tariffs.scoping import utilities_of, visible_to

_CURES = {
    Hold.Reason.NO_RATE_VERSION: ("Approve a rate version", "admin:tariffs_rateversion_changelist"),
    Hold.Reason.MISSING_USAGE: ("Upload usage", "admin:metering_usageimport_add"),
    Hold.Reason.USAGE_TOO_COARSE: ("Upload finer usage", "admin:metering_usageimport_add"),
    Hold.Reason.MISSING_PRICE: ("Enter prices", "admin:tariffs_publishedvalue_enter"),
}
_FOLDER_FILES_WAITING = UsageImport.objects.filter(
    origin=UsageImport.Origin.FOLDER, status__in=UsageImport.NEEDS_A_CLERK
)


def home(request: HttpRequest) -> HttpResponse:
    """Today's work. For a large utility the page opens first, and then fetches itself `whole` to fill in the rest."""
    utilities = list(utilities_of(user_of(request)))
    day = clock.today(utilities[0].timezone if utilities else None)
    context = {"utilities": utilities, "focus_lookup": True, "orders": queues.service_orders(request, day)}
    if utilities and request.user.has_perm("billing.view_bill"):
        whole = "whole" in request.GET or not today.has_many_services(utilities)
        context |= {"sees_billing": True, "whole": whole, **_quick_counts(request)}
        context |= _slow_counts(request, utilities) if whole else {}
    return ui.render(request, "desk/home.html", context, title=f"Today, {day:%A, %B} {day.day}")


def _quick_counts(request: HttpRequest) -> dict[str, Any]:
    user = user_of(request)
    holds, runs = today.holds_by_reason(user), list(today.unfinished_runs(user))
    return {
        "checklists": list(checklists(request)),
        "warnings": condition.warnings(request),
        "without_surcharges": utilities_of(user).filter(no_surcharges=False, surcharges=None),
        "set_aside": set_aside.waiting(visible_to(user, UsageProblem.objects.all())),
        "files_not_loaded": visible_to(user, _FOLDER_FILES_WAITING.all()).count(),
        "billing_queues": queues.counts(request, queues.BILLING),
        "runs": runs,
        "running": sum(run.status == BillRun.Status.RUNNING for run in runs),
        "holds": [(reason, count, *_cure(request, reason)) for reason, count in holds],
        "held": sum(count for _, count in holds),
    }


def _slow_counts(request: HttpRequest, utilities: list[Utility]) -> dict[str, Any]:
    """Those that may have to look at every service, statement or closed account."""
    cycles, prices = today.cycles_due(utilities), list(today.missing_prices(utilities))
    others = [*queues.counts(request, queues.OTHERS), *queues.refunds(request), *queues.months_to_close(request)]
    return {
        "cycles": cycles,
        "unbilled": sum(cycle.services for cycle in cycles),
        "prices": prices,
        "price_count": sum(len(missing.names) for missing in prices),
        "collections": collections.todays_work(request, utilities),
        "other_queues": [count for count in others if count.number],
    }


def _cure(request: HttpRequest, reason: Hold.Reason) -> tuple[str, str]:
    label, route = _CURES.get(reason, ("", ""))
    url = route and ui.link(request, route)
    if url and reason == Hold.Reason.MISSING_PRICE:  # Only a hold knows which utility and month to open.
        held = visible_to(user_of(request), Hold.objects.filter(reason=reason)).order_by("pk")[:1]
        url = next((cure.url for hold in held if (cure := cures.first_cure(request, obstacles.of_hold(hold)))), url)
    return label, url


def cycles(request: HttpRequest) -> HttpResponse:
    utilities = list(utilities_of(user_of(request)))
    return ui.render(
        request, "desk/cycles.html", title="Cycles due", utilities=utilities, cycles=today.cycles_due(utilities)
    )


def cycle(request: HttpRequest, pk: int, cycle_day: int) -> HttpResponse:
    """The services of one utility's cycle that are waiting for a bill run."""
    utility = get_object_or_404(utilities_of(user_of(request)), pk=pk)
    services = today.unbilled_services(utility, cycle_day).select_related("account__customer")
    return ui.render(
        request,
        "desk/cycle.html",
        title=f"{utility}, cycle {cycle_day}",
        crumbs=[("Cycles due", ui.link(request, "desk:cycles"))],
        utility=utility,
        cycle_day=cycle_day,
        page=Paginator(services.order_by("number"), 50).get_page(request.GET.get("page")),
    )

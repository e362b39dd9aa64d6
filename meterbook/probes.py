"""The routes that a load balancer or a monitor asks. They need no sign-in and show no data."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from meterbook.health import readiness


@login_not_required
@never_cache
@require_safe
def health(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"web": True})


@login_not_required
@never_cache
@require_safe
def ready(request: HttpRequest) -> JsonResponse:
    parts = readiness()
    return JsonResponse(parts, status=200 if all(parts.values()) else 503)

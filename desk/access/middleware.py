from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

_Respond = Callable[[HttpRequest], HttpResponse]


def idle_timeout(respond: _Respond) -> _Respond:
    """Start SESSION_COOKIE_AGE again with each page that a user opens. A page's own polling does not count."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        polling = "HX-Request" in request.headers or request.headers.get("Sec-Fetch-Mode", "navigate") != "navigate"
        if not polling and request.session.accessed and not request.session.is_empty():
            request.session.modified = True
        return response

    return middleware

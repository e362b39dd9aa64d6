"""Every failure has one shape: a code for programs, a message for people, and a problem for each field or row."""

import re
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers, views
from rest_framework.response import Response

from meterbook.errors import Refusal
from meterbook.ui import refusal_message

_NOT_FOUND = "There is no such record or route, or it belongs to another utility."
_MOST_PROBLEMS = 1000


class ProblemSerializer(serializers.Serializer[Any]):
    field = serializers.CharField(help_text="Such as amount, or intervals.3.start. Empty if it is about no one field.",
                                  allow_blank=True)  # fmt: skip
    message = serializers.CharField()


class ErrorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()
    problems = ProblemSerializer(many=True)


class Refused(exceptions.APIException):
    """A refusal with a problem for each value."""

    status_code = 422

    def __init__(self, refusal: Refusal, problems: list[dict[str, str]]) -> None:
        super().__init__(str(refusal), _code_of(refusal))
        self.problems = problems


class KeyReused(exceptions.APIException):
    status_code = 409
    default_code = "key_reused"
    default_detail = "That idempotency key came with a different request before. Give each request a key of its own."


def as_response(error: Exception, context: dict[str, Any]) -> Response | None:
    """DRF's exception handler."""
    if isinstance(error, RequestDataTooBig):
        return Response(_body("too_large", "The request is too large. Send it in smaller parts."), 413)
    if (message := refusal_message(error)) is not None:
        return Response(_body(_code_of(error) if isinstance(error, Refusal) else "refused", message), 422)
    if isinstance(error, Http404):
        error = exceptions.NotFound(_NOT_FOUND)
    if not isinstance(error, exceptions.APIException) or (response := views.exception_handler(error, context)) is None:
        return None
    if isinstance(error, exceptions.ValidationError):
        response.data = _body("invalid", "Some values are not valid.", list(_flattened(error.detail)))
    else:
        response.data = _body(str(error.get_codes()), str(error.detail), getattr(error, "problems", []))
    return response


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    return JsonResponse(_body("not_found", f"{_NOT_FOUND} Every route ends with a slash."), status=404)


def _body(code: str, message: str, problems: list[dict[str, str]] | None = None) -> dict[str, Any]:
    return {"code": code, "message": _sendable(message), "problems": (problems or [])[:_MOST_PROBLEMS]}


def _sendable(text: str) -> str:
    """A message may quote a caller's value, and JSON lets that hold half of a surrogate pair."""
    return text.encode(errors="replace").decode()


def _code_of(refusal: Refusal) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", type(refusal).__name__).lower()


def _flattened(detail: Any, path: tuple[str, ...] = ()) -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _flattened(inner, path if name == "non_field_errors" else (*path, str(name)))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flattened(inner, path if isinstance(inner, str) else (*path, str(index)))
    else:
        yield {"field": _sendable(".".join(path)), "message": _sendable(str(detail))}

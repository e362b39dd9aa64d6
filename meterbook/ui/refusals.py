"""Turning a refusal, ours or the database's, into words on the page."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.apps import apps
from django.db import DatabaseError, transaction
from django.db.models import BaseConstraint, ProtectedError, RestrictedError
from django.forms import BaseForm
from psycopg import errors

from meterbook.errors import Refusal

_PLAIN_WORDS = {
    errors.UniqueViolation: "A record like this one already exists. Open that one instead.",
    errors.ExclusionViolation: "These dates overlap another record's. End the earlier one first.",
    errors.ForeignKeyViolation: "Other records depend on this one, or one that it names is gone. Reload the page.",
    errors.NumericValueOutOfRange: "A number is too large. Check it and try again.",
    errors.DeadlockDetected: "Someone else was changing the same records, so nothing was saved. Try again.",
}


def refusal_message(error: BaseException) -> str | None:
    """What to tell a clerk, or None if the error is a fault and not a refusal."""
    if isinstance(error, Refusal):
        return str(error)
    if isinstance(error, ProtectedError | RestrictedError):
        return "Other records depend on this one, so it can't be deleted."
    cause = error.__cause__
    if not isinstance(error, DatabaseError) or not isinstance(cause, errors.Error):
        return None
    if written := _constraint_message(cause.diag.constraint_name):
        return written
    for kind, words in _PLAIN_WORDS.items():
        if isinstance(cause, kind):
            return words
    if isinstance(cause, errors.RaiseException | errors.IntegrityError):
        return (cause.diag.message_primary or "").removeprefix("pgtrigger: ") or None
    return None


def _constraint_message(name: str | None) -> str | None:
    for model in apps.get_models():
        for constraint in model._meta.constraints:
            written = constraint.violation_error_message
            if constraint.name == name and written != BaseConstraint.default_violation_error_message:
                return str(constraint.get_violation_error_message())
    return None


@contextmanager
def refusals_on(form: BaseForm) -> Iterator[None]:
    """Run a block as one transaction. If it is refused, undo it and put the reason on the form."""
    try:
        with transaction.atomic():
            yield
    except (Refusal, DatabaseError) as error:
        if (message := refusal_message(error)) is None:
            raise
        form.add_error(None, message)

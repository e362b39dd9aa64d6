"""Hand work to Celery without depending on it: beat picks up whatever a lost message leaves undone."""

from typing import Any

from django.db import transaction

from meterbook.celery import app
from metering.models import UsageImport


def send(task: str, *args: Any) -> None:
    transaction.on_commit(lambda: app.send_task(task, args, retry=False), robust=True)


def tell_billing(source: UsageImport) -> None:
    """Hurry the review that clears holds and finds stale bills. A command leaves that to beat or the next run."""
    if source.origin != UsageImport.Origin.COMMAND:
        send("billing.review_changes")

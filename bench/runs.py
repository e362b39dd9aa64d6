"""Whole runs on separate Celery worker processes, which share only PostgreSQL and Redis."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from accounts.models import ServiceAgreement
from bench.timing import Took, environment, settle, timed
from billing.drafting.drafts import drop_drafts
from billing.models import Bill, BillRun, Hold, Status
from billing.runs import start_run
from meterbook.celery import app
from meterbook.periods import DAY
from studies.impact.jobs import start_study
from studies.models import StudyBatch
from tariffs.models import RateVersion, Utility
from tariffs.versions import draft_version


@contextmanager
def workers(count: int) -> Iterator[list[subprocess.Popen[bytes]]]:
    app.control.purge()
    command = [sys.executable, "-m", "meterbook", "worker", "--processes", "1"]
    quiet, env = subprocess.DEVNULL, environment()
    started = [subprocess.Popen(command, stdout=quiet, stderr=quiet, env=env) for _ in range(count)]
    try:
        while len(app.control.ping(limit=count)) < count:
            if any(process.poll() is not None for process in started):
                raise SystemExit("A worker did not start. Run `meterbook worker` to see why.")
        yield started
    finally:
        for process in started:
            process.terminate()
        for process in started:
            process.wait()


def draft(through: date) -> Took:
    """Draft afresh for every utility. The clock runs from the start of planning to the last commit."""
    drop_drafts(ServiceAgreement.objects.values_list("pk", flat=True))
    settle()
    took = _run(through=through, today=through + DAY)
    if Bill.objects.filter(status=Status.DRAFT).count() != ServiceAgreement.objects.count():
        raise SystemExit(f"Not every service was billed, so the figures would flatter. {Hold.objects.first()}")
    return took


def bill(through: date) -> None:
    """Draft and issue all that is due, in one run for each utility."""
    settle()
    _run(through=through, today=through + DAY, issue=BillRun.Issue.EVERYTHING)
    require_no_holds()


def require_no_holds() -> None:
    if hold := Hold.objects.first():
        raise SystemExit(f"Not every service was billed, so the figures would flatter. {hold}")


def issue(today: date) -> Took:
    settle()
    took = _run(kind=BillRun.Kind.ISSUE, issue=BillRun.Issue.EVERYTHING, today=today)
    if Bill.objects.filter(status=Status.DRAFT).exists():
        raise SystemExit("Not every bill was issued, so the figures would flatter.")
    return took


def study(today: date) -> tuple[int, Took]:
    """Price the last year again under a copy of every rate. Returns the services too."""
    approved = RateVersion.objects.filter(status=RateVersion.Status.APPROVED, first_day__lte=today)
    drafts = [
        draft_version(schedule=version.schedule, terms=version.parsed_terms, first_day=today, source="A copy")
        for version in approved.order_by("schedule_id", "-first_day").distinct("schedule_id")
    ]

    def price() -> None:
        for utility in Utility.objects.all():
            start_study(versions=[each for each in drafts if each.schedule.utility == utility], today=today)
        while StudyBatch.objects.filter(done_at=None, error="").exists():
            time.sleep(0.1)

    settle()
    took = timed(price)
    if failed := StudyBatch.objects.exclude(error="").first():
        raise SystemExit(f"A study failed: {failed.error}")
    return sum(StudyBatch.objects.values_list("size", flat=True)), took


def _run(**options: Any) -> Took:
    def run() -> None:
        for utility in Utility.objects.all():
            start_run(utility=utility, **options)
        while BillRun.objects.filter(status=BillRun.Status.RUNNING).exists():
            time.sleep(0.05)

    took = timed(run)
    if failed := BillRun.objects.filter(status=BillRun.Status.FAILED).first():
        raise SystemExit(failed.error)
    return took

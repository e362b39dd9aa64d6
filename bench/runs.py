"""Whole runs on two separate Celery worker processes, which share only PostgreSQL and Redis."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import psutil

from accounts.models import ServiceAgreement
from bench.town import settle
from billing.drafting.drafts import drop_drafts
from billing.models import Bill, BillRun, Hold, Status
from billing.runs import start_run
from meterbook.celery import app
from meterbook.periods import DAY
from tariffs.models import Utility


@contextmanager
def workers() -> Iterator[list[subprocess.Popen[bytes]]]:
    app.control.purge()
    command = [sys.executable, "-m", "meterbook", "worker", "--processes", "1"]
    started = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for _ in range(2)]
    try:
        while len(app.control.ping(limit=2)) < 2:
            if any(process.poll() is not None for process in started):
                raise SystemExit("A worker did not start. Run `meterbook worker` to see why.")
        yield started
    finally:
        for process in started:
            process.terminate()
        for process in started:
            process.wait()


def peak_megabytes(pid: int) -> float:
    """The most memory that a process, or any one of its children, has held."""
    family = [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]
    lines = (line for member in family for line in Path(f"/proc/{member}/status").read_text().splitlines())
    return max((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), default=0)


def draft(through: date) -> float:
    """Draft afresh for every utility. Returns the seconds, from the start of planning to the last commit."""
    drop_drafts(ServiceAgreement.objects.values_list("pk", flat=True))
    settle()
    seconds = _timed(through=through, today=through + DAY)
    if Bill.objects.filter(status=Status.DRAFT).count() != ServiceAgreement.objects.count():
        raise SystemExit(f"Not every service was billed, so the figures would flatter. {Hold.objects.first()}")
    return seconds


def issue(today: date) -> float:
    settle()
    seconds = _timed(kind=BillRun.Kind.ISSUE, issue=BillRun.Issue.EVERYTHING, today=today)
    if Bill.objects.filter(status=Status.DRAFT).exists():
        raise SystemExit("Not every bill was issued, so the figures would flatter.")
    return seconds


def _timed(**options: Any) -> float:
    started = time.perf_counter()
    for utility in Utility.objects.all():
        start_run(utility=utility, **options)
    while BillRun.objects.filter(status=BillRun.Status.RUNNING).exists():
        time.sleep(0.05)
    if failed := BillRun.objects.filter(status=BillRun.Status.FAILED).first():
        raise SystemExit(failed.error)
    return time.perf_counter() - started

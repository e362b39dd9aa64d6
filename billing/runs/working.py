"""Working a run's batches. Each is one transaction, claimed by a row lock, so it is safe to try twice or to kill."""

import logging
from typing import NamedTuple

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, Q, Sum
from django.db.models.functions import Now
from psycopg.errors import DeadlockDetected

from billing.corrections.approving import approve_locked
from billing.drafting.updating import billing_transaction, lock_services, update
from billing.issuing import issue_locked
from billing.models import BillRun, RunBatch
from billing.runs.planning import issuable

logger = logging.getLogger(__name__)

ATTEMPTS = 5


class Progress(NamedTuple):
    """Services done and in all, and what the batches done have made."""

    done: int
    total: int
    drafted: int
    held: int
    stale: int
    issued: int
    corrected: int


class _OutOfTurn(Exception):
    """An earlier batch was abandoned, and must take its numbers first."""


def progress(run: BillRun) -> Progress:
    counts = {f"all_{name}": Sum(name, default=0) for name in Progress._fields[2:]}
    done = Sum("size", filter=Q(done_at__isnull=False), default=0)
    return Progress(*run.batches.aggregate(done=done, total=Sum("size", default=0), **counts).values())


def work_one_batch(run_id: int) -> bool:
    """Try the first batch that nobody has. Returns False if there was none."""
    run = BillRun.objects.select_related("utility").filter(pk=run_id, status=BillRun.Status.RUNNING).first()
    if run is None:
        return False
    batch = None
    try:
        with billing_transaction():
            if batch := run.batches.filter(done_at=None).select_for_update(skip_locked=True).order_by("pk").first():
                _work(run, batch)
    except _OutOfTurn:
        pass
    except (OperationalError, InterfaceError) as error:
        if not isinstance(error.__cause__, DeadlockDetected):
            raise
    except Exception as error:
        if batch is None:
            raise
        logger.exception("Batch %s of run %s failed", batch.pk, run.pk)
        count_failure(
            batch, f"A batch kept failing with an unexpected {type(error).__name__}. The log has the details."
        )
    finish_if_done(run)
    return batch is not None


def work_to_the_end(run_id: int) -> None:
    """Work batches until the run is over, waiting for those that others have."""
    pending = RunBatch.objects.filter(run_id=run_id, run__status=BillRun.Status.RUNNING, done_at=None)
    while True:
        if not work_one_batch(run_id):
            with transaction.atomic():
                if not pending.select_for_update(of=("self",)).order_by("pk").values("pk").first():
                    break
    finish_if_done(BillRun(pk=run_id))


def count_failure(batch: RunBatch, error: str) -> None:
    RunBatch.objects.filter(pk=batch.pk).update(attempts=F("attempts") + 1)
    if RunBatch.objects.filter(pk=batch.pk, attempts__gte=ATTEMPTS, done_at=None).exists():
        BillRun.objects.filter(pk=batch.run_id).update(status=BillRun.Status.FAILED, error=error)


def finish_if_done(run: BillRun) -> None:
    if not run.batches.filter(done_at=None).exists():
        unfinished = BillRun.objects.filter(pk=run.pk, finished_at=None)
        unfinished.update(status=BillRun.Status.DONE, error="", finished_at=Now())


def _work(run: BillRun, batch: RunBatch) -> None:
    def take_turn() -> None:
        """Wait for the batches before this one, so that numbers never depend on timing."""
        if run.batches.filter(done_at=None, pk__lt=batch.pk).select_for_update().order_by("pk").values("pk").first():
            raise _OutOfTurn

    utility, locked, by_id = run.utility, lock_services(batch.service_ids), run.started_by_id
    through = run.through if run.kind == BillRun.Kind.BILL else None
    batch.drafted, batch.held, batch.stale = update(utility, locked, through=through, today=run.today)
    if run.issue != BillRun.Issue.NOTHING:
        if run.kind == BillRun.Kind.REBILL:
            batch.corrected = approve_locked(
                utility, locked, reason=run.reason, by_id=by_id, today=run.today, take_turn=take_turn
            )
        bills, true_ups = issuable(run)
        batch.issued = issue_locked(
            utility, locked, bills=bills, true_ups=true_ups, by_id=by_id, today=run.today, take_turn=take_turn
        ).issued
    RunBatch.objects.filter(pk=batch.pk).update(
        done_at=Now(), **{name: getattr(batch, name) for name in Progress._fields[2:]}
    )

"""Jobs over many services: drafting, issuing, rechecking and rebilling. All of a run's state is in PostgreSQL."""

from billing.runs.starting import RunFailed, create_run, rebill_now, resume_run, run_now, start_run, work_here
from billing.runs.unattended import review_changes
from billing.runs.working import Progress, progress

__all__ = [
    "Progress",
    "RunFailed",
    "create_run",
    "progress",
    "rebill_now",
    "resume_run",
    "review_changes",
    "run_now",
    "start_run",
    "work_here",
]

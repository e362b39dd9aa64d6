from celery import shared_task
from django.db import InterfaceError, OperationalError

from studies.impact import jobs


@shared_task(
    name="studies.work_on_study", autoretry_for=(OperationalError, InterfaceError), retry_backoff=True, max_retries=5
)
def work_on_study(study_id: int) -> None:
    """One batch at a time, so that bill runs get their turn."""
    if jobs.work_one_batch(study_id=study_id):
        work_on_study.delay(study_id)


@shared_task(name="studies.resume_studies")
def resume_studies(idle_seconds: int = 120) -> None:
    jobs.resume_stalled_studies(idle_seconds=idle_seconds)

from pathlib import Path

from celery import shared_task
from django.conf import settings

from metering.importing import folder, jobs, retries, uploads


@shared_task(name="metering.work_on_import")
def work_on_import(import_id: int) -> None:
    jobs.work_on(import_id)


@shared_task(name="metering.resume_imports")
def resume_imports() -> None:
    jobs.resume_imports()
    retries.retry_meters_now_on_record()


@shared_task(name="metering.scan_folder")
def scan_folder() -> None:
    if settings.METERBOOK_USAGE_FOLDER:
        folder.scan_folder(Path(settings.METERBOOK_USAGE_FOLDER).expanduser())


@shared_task(name="metering.purge_files")
def purge_files() -> None:
    uploads.purge_old_files()

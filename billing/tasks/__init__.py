"""The Celery tasks, one module a subject."""

from billing.tasks import records, runs, statements  # noqa: F401

"""The Celery tasks, one module a subject."""

from billing.tasks import records, reviews, runs, statements  # noqa: F401

"""The scheduler of periodic tasks."""

from typing import Any

from django_celery_beat.schedulers import DatabaseScheduler

from meterbook import health


class Scheduler(DatabaseScheduler):
    """Reads its schedule from the database, and says at every tick that it is alive."""

    def tick(self, *args: Any, **kwargs: Any) -> float:
        health.announce("beat")
        return super().tick(*args, **kwargs)

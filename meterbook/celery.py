"""The Celery application."""

import os
from typing import Any

from celery import Celery, signals
from django.conf import settings
from kombu import Connection

from meterbook.embedded import EmbeddedRedis

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "meterbook.settings")


class _Celery(Celery):
    """Starts the embedded broker when a connection to it is first wanted."""

    def connection_for_read(self, url: str | None = None, **options: Any) -> Connection:
        _use_embedded_broker()
        return super().connection_for_read(url, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Connection:
        _use_embedded_broker()
        return super().connection_for_write(url, **options)


def _use_embedded_broker() -> None:
    if settings.METERBOOK_EMBEDDED_REDIS:
        EmbeddedRedis(settings.METERBOOK_HOME).use()


app = _Celery("meterbook")
app.set_default()
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@signals.heartbeat_sent.connect
def _announce_worker(**arguments: Any) -> None:
    from meterbook import health  # Django is not set up yet when `celery` imports this module

    health.announce("worker")


@signals.setup_logging.connect
def _keep_our_logging(**arguments: Any) -> None:
    """Celery leaves the logging settings alone when this signal has a receiver."""

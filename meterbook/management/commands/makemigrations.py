from typing import Any

from django.core.management.commands import makemigrations
from django.test import override_settings


class _NoDatabase:
    def allow_migrate(self, *args: Any, **hints: Any) -> bool:
        return False


class Command(makemigrations.Command):
    """Django's own, without its look at the database's history, which would start a server."""

    def handle(self, *args: Any, **options: Any) -> None:
        with override_settings(DATABASE_ROUTERS=[_NoDatabase()]):
            super().handle(*args, **options)

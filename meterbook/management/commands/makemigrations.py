from typing import Any

from django.core.management.commands import makemigrations
from django.db.migrations import Migration
from django.db.migrations.optimizer import MigrationOptimizer
from django.test import override_settings

from meterbook.migrating import CreateTables


class _NoDatabase:
    def allow_migrate(self, *args: Any, **hints: Any) -> bool:
        return False


class Command(makemigrations.Command):
    """Django's own, without its look at the database's history, which would start a server.

    A new app gets one first migration, made of `CreateTables`.
    """

    def handle(self, *args: Any, **options: Any) -> None:
        with override_settings(DATABASE_ROUTERS=[_NoDatabase()]):
            super().handle(*args, **options | {"include_header": False})

    def write_migration_files(self, changes: dict[str, list[Migration]], *args: Any, **options: Any) -> None:
        first = {app: migrations[0] for app, migrations in changes.items() if migrations[0].initial}
        for app, migration in first.items():
            operations = [operation for part in changes[app] for operation in part.operations]
            needs = {need for part in changes[app] for need in part.dependencies if need[0] != app}
            migration.operations = [CreateTables(MigrationOptimizer().optimize(operations, app))]
            migration.dependencies = list(needs)
            changes[app] = [migration]
        for migration in (migration for migrations in changes.values() for migration in migrations):
            needs = {(app, first[app].name if app in first else name) for app, name in migration.dependencies}
            migration.dependencies = sorted(needs)
        super().write_migration_files(changes, *args, **options)

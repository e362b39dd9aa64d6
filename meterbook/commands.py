"""The base of every management command."""

import os
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import ProgrammingError
from psycopg.errors import UndefinedColumn, UndefinedTable

from meterbook.errors import Refusal


class MeterbookCommand(BaseCommand):
    """Data goes to `self.stdout` and messages to `self.say`. A refusal prints its message and exits 1."""

    requires_system_checks: list[str] = []  # `check` and `migrate` run them; they slow every start

    def say(self, message: str) -> None:
        """Tell the person at the terminal, on standard error."""
        self.stderr.write(message, style_func=str)

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from refusal
        except ProgrammingError as error:
            if isinstance(error.__cause__, UndefinedTable | UndefinedColumn):
                cause = error.__cause__.diag.message_primary
                raise CommandError(f"The database is not up to date ({cause}). Run `migrate` first.") from error
            raise


def add_processes_option(parser: ArgumentParser) -> None:
    """Add --processes, which defaults to one for each core that we may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    parser.add_argument("--processes", type=_count, default=cores, help="how many (default: one for each core)")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError("give a whole number, 1 or more")
    return int(text)

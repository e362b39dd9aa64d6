"""What the commands that work a run share."""

import os
from argparse import ArgumentParser

from meterbook.commands import MeterbookCommand
from tariffs.arguments import utility_named
from tariffs.models import Utility


def utilities(code: str | None) -> list[Utility]:
    """The utility of this code, or all that have services."""
    if code is None:
        return [utility for utility in Utility.objects.all() if utility.services.exists()]
    return [utility_named(code)]


class RunCommand(MeterbookCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        parser.add_argument("--utility", metavar="ID", help="Only this utility.")
        parser.add_argument("--processes", type=int, default=cores, metavar="N", help="By default, one for each core.")

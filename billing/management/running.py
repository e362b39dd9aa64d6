"""What the commands that work a run share."""

import os
from argparse import ArgumentParser

from meterbook.commands import MeterbookCommand
from meterbook.errors import Refusal
from tariffs.models import Utility


class UnknownUtility(Refusal):
    pass


def utilities(code: str | None) -> list[Utility]:
    """The utility of this code, or all that have services."""
    if code is None:
        return [utility for utility in Utility.objects.all() if utility.services.exists()]
    if found := list(Utility.objects.filter(code=code)):
        return found
    known = ", ".join(Utility.objects.values_list("code", flat=True)) or "none; run load_tariffs"
    raise UnknownUtility(f"There is no utility “{code}”. Those on record: {known}.")


class RunCommand(MeterbookCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        parser.add_argument("--utility", metavar="ID", help="Only this utility.")
        parser.add_argument("--processes", type=int, default=cores, metavar="N", help="By default, one for each core.")

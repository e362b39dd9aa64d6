from argparse import ArgumentParser
from typing import Any

from meterbook.commands import MeterbookCommand, add_processes_option
from meterbook.serving import run_worker


class Command(MeterbookCommand):
    help = "Run a Celery worker, which does bill runs, imports, statements and studies."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_processes_option(parser)

    def handle(self, *, processes: int, **options: Any) -> None:
        run_worker(processes=processes)

from argparse import ArgumentParser
from typing import Any

from meterbook.commands import MeterbookCommand, add_processes_option
from meterbook.serving import run_web


class Command(MeterbookCommand):
    help = "Serve the admin and the API with gunicorn, behind your HTTPS proxy."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", help="HOST:PORT or unix:PATH (default: %(default)s)")
        add_processes_option(parser)

    def handle(self, *, bind: str, processes: int, **options: Any) -> None:
        run_web(bind=bind, processes=processes)

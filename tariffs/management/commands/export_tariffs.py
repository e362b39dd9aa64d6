from argparse import ArgumentParser
from typing import Any

from meterbook.commands import MeterbookCommand
from tariffs.arguments import utility_named
from tariffs.ratebook.writing import rate_book_text


class Command(MeterbookCommand):
    help = "Prints a utility's schedules and approved versions as a rate book that load_tariffs reads."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", required=True, metavar="ID", help="The utility's code")

    def handle(self, *args: Any, utility: str, **options: Any) -> None:
        narrow = "utf" not in (self.stdout.encoding or "utf").lower()
        self.stdout.write(rate_book_text(utility_named(utility), ascii_only=narrow), ending="")

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction

from meterbook.commands import MeterbookCommand
from tariffs.ratebook.loading import load_rate_book
from tariffs.ratebook.reading import BUNDLED, read_rate_book


class Command(MeterbookCommand):
    help = "Loads rate books, by default the bundled ones, as approved versions. Loading again changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="*", type=Path, metavar="PATH")

    def handle(self, *args: Any, paths: list[Path], **options: Any) -> None:
        books = [read_rate_book(path) for path in paths or BUNDLED]
        with transaction.atomic():
            for book in books:
                self.say(f"Loaded {load_rate_book(book=book)}.")

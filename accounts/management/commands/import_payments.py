from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction

from accounts.ledger import bank_files
from meterbook.commands import MeterbookCommand
from meterbook.money import dollars
from meterbook.tables import Source, csv_lines
from tariffs.arguments import money_argument, utility_named


class Command(MeterbookCommand):
    help = "Posts a bank's file of payments, all or none, and lists them. Those posted before are left out."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--utility", metavar="ID")
        parser.add_argument(
            "--control-total", type=money_argument, metavar="AMOUNT", help="Needed unless the file has a Total row."
        )
        parser.add_argument("--dates", choices=("month-first", "day-first"), help="For dates such as 03/04/2026.")
        parser.add_argument("--dry-run", action="store_true", help="Check the file and post nothing.")

    def handle(self, *args: Any, **options: Any) -> None:
        source = Source.from_path(options["file"])
        with transaction.atomic():
            file = bank_files.receive_bank_file(
                utility=utility_named(options["utility"]),
                name=source.name,
                content=source.head(bank_files.LARGEST_FILE + 1),
                control_total=options["control_total"],
                day_first=options["dates"] and options["dates"] == "day-first",
            )
            result = bank_files.post_bank_file(file=file)
            transaction.set_rollback(options["dry_run"] or not result.new)
        verb = "would post" if options["dry_run"] else "posted"
        rows: list[tuple[object, ...]] = [("account", "date", "amount", "method", "reference", "result", "warning")]
        for row in result.rows:
            paid, outcome = row.payment, "posted before" if row.posted_before else verb
            said = (paid.account.number, paid.received_on, paid.amount, paid.method, paid.reference)
            rows.append((*said, outcome, row.warning))
        self.stdout.writelines(csv_lines(rows, mark=False))
        self.say(
            f"{verb.capitalize()} {len(result.new):,} of {len(result.rows):,} payments, {dollars(result.new_total)}."
            + (f" {len(result.skipped):,} had been posted before." if result.skipped else "")
        )

from typing import Any

from meterbook.commands import MeterbookCommand
from meterbook.serving import run_beat


class Command(MeterbookCommand):
    help = "Run Celery beat, which starts the scheduled work. An installation runs exactly one."

    def handle(self, **options: Any) -> None:
        run_beat()

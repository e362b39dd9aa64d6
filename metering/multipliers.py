"""What a meter's registers were multiplied by, on any day."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from meterbook.db import among
from metering.models import MeterInstallation


class Multipliers:
    def __init__(self, meter_ids: Iterable[int]) -> None:
        self._changes: dict[int, list[tuple[date, Decimal]]] = defaultdict(list)
        found = MeterInstallation.objects.filter(meter_id__in=among(meter_ids)).order_by("first_day")
        for meter, first_day, multiplier in found.values_list("meter_id", "first_day", "multiplier"):
            self._changes[meter].append((first_day, multiplier))

    def on(self, meter_id: int, day: date) -> Decimal:
        """That of the latest installation by this day, or of the first."""
        changes = self._changes.get(meter_id)
        return changes[max(bisect(changes, day, key=lambda one: one[0]) - 1, 0)][1] if changes else Decimal(1)

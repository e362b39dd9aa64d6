"""Check that a meter's intervals add up to what its register moved."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise

import numpy as np

from meterbook.money import kwh, number
from meterbook.periods import DAY, Period
from metering.importing._database import binary_cursor, int_array
from metering.importing._days import DayChanges, stored_days
from metering.importing._directory import KnownMeter
from metering.importing._reads import ReadChanges, Register, reads_around
from metering.models import Meter
from metering.multipliers import Multipliers
from metering.readers.records import CHANNEL_NAMES, Array, Kind, Record
from metering.validation.days import WH
from metering.validation.findings import Findings
from metering.validation.registers import advance
from metering.validation.zones import EPOCH, day_of

TOLERANCE_UNITS = 2
"""In units of the register, each of whose two readings may have dropped a fraction."""
_LONGEST_DAYS = 70


def check_sums(intervals: Array, days: DayChanges, reads: ReadChanges, findings: Findings) -> None:
    """Looks at each pair of reads that the new data touches, once all the days between them are whole."""
    meters = {meter.id: meter for meter in days.meters.values() if meter.kind == Meter.Kind.INTERVAL}
    touched = _touched(intervals, days, reads, meters)
    if not touched:
        return
    stored = reads_around({key: (first, last) for key, (first, last, _) in touched.items()})
    readings = {key: {day: read.value for day, read in stored.get(key, {}).items()} for key in touched}
    for read in reads.taken:
        readings.get((reads.meters[read.meter].id, read.register), {})[read.day] = read.value
    pairs = [
        (key, Period(start, end))
        for key, (first, last, _) in touched.items()
        for start, end in pairwise(sorted(readings[key]))
        if start <= last and end > first and (end - start).days <= _LONGEST_DAYS
    ]
    stretches = {(meter, (span.start - EPOCH).days, (span.last_day - EPOCH).days) for (meter, _), span in pairs}
    usage = {key: day.values for key, day in stored_days(stretches).items()} | dict(days.outcomes())
    multipliers = Multipliers({meter for (meter, _), _ in pairs})
    for key, span in pairs:
        meter, register = key
        found = [usage.get((meter, (day - EPOCH).days, register)) for day in span.dates()]
        wh = np.frombuffer(b"".join(values.wh for values in found if values), WH)
        moved = advance(readings[key][span.start], readings[key][span.end], meters[meter].dials)
        if not all(found) or wh.min() < 0 or moved is None:
            continue
        multiplier, total = multipliers.on(meter, span.start), kwh(int(wh.sum()))
        if abs(total - moved * multiplier) > TOLERANCE_UNITS * max(multiplier, Decimal(1)):
            reason = (
                f"the {register} intervals of {span} add up to {number(total)} kWh, but the register moved "
                f"{number(moved * multiplier)} kWh. Check the reads and the multiplier before billing."
            )
            findings.add(Kind.REGISTER_MISMATCH, touched[key][2], reason)


def _touched(
    intervals: Array, days: DayChanges, reads: ReadChanges, meters: Mapping[int, KnownMeter]
) -> dict[Register, tuple[date, date, Record]]:
    """For each register of an interval meter that has reads: the days that are new, and a record to point at."""
    touched: dict[Register, tuple[date, date, Record]] = {}

    def touch(key: Register, first: date, last: date, record: Record) -> None:
        known = touched.get(key, (first, last, record))
        touched[key] = min(known[0], first), max(known[1], last), known[2]

    for read in reads.taken:
        if (meter := reads.meters[read.meter].id) in meters and read.register != "demand":
            touch((meter, read.register), read.day - DAY, read.day, read.record)
    if (days.new or days.changed) and (with_reads := _with_reads(list(meters)) | {meter for meter, _ in touched}):
        for day in (*days.new, *(day for day, _, _ in days.changed)):
            if (meter := days.meters[day.meter].id) in with_reads:
                touch((meter, CHANNEL_NAMES[day.channel]), day_of(day.day), day_of(day.day), intervals[day.first])
    return touched


def _with_reads(meter_ids: list[int]) -> set[int]:
    with binary_cursor() as cursor:
        cursor.execute(
            "SELECT m FROM unnest(%t::bigint[]) m, LATERAL "
            "(SELECT FROM metering_registerread WHERE meter_id = m ORDER BY day LIMIT 1) r",
            [int_array(meter_ids)],
        )
        return {meter for (meter,) in cursor.fetchall()}

"""The checks on intervals. What fails one is set aside; gaps and spikes are loaded, with a warning."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np

from metering.readers.records import (
    CHANNEL_NAMES,
    DAY_SECONDS,
    DELIVERED,
    ESTIMATED,
    LAGGING,
    MILLION,
    RECEIVED,
    ROUNDING,
    Array,
    Kind,
    Record,
    has,
    is_reactive,
    pick,
    run_starts,
)
from metering.validation.directions import two_channels
from metering.validation.findings import Findings, amount, energy, in_units
from metering.validation.lagging import lagging_only, placed_reactive
from metering.validation.placing import HOUR, is_daily, place
from metering.validation.spool import series_of
from metering.validation.sums import intervals_without_sums
from metering.validation.zones import EARLIEST, EPOCH, LATEST, local_days, local_time

_MOST = (2**31 - 2) * 1000
_TOTALS = {DELIVERED: "delivered_kwh", RECEIVED: "received_kwh", LAGGING: "kvarh"}
_TIME_BITS = 34
_DAY_TOLERANCE = 2 * MILLION
"""A day's total may come from two reads of a register that shows whole kWh."""


@dataclass
class MeterSummary:
    """What a file holds for one meter."""

    meter: str
    start: datetime
    end: datetime
    delivered_kwh: Decimal = Decimal("0.000")
    received_kwh: Decimal = Decimal("0.000")
    intervals: int = 0
    reads: int = 0
    estimated: int = 0
    gaps: int = 0
    on_record: bool = True
    kvarh: Decimal | None = None
    """That of its lagging intervals, if it has any."""


def plausible_times(records: Array, findings: Findings) -> Array:
    usual = (records["time"] >= EARLIEST) & (records["time"] < LATEST)
    findings.set_aside(
        Kind.UNREADABLE, records[~usual], lambda _: "the year is before 1980 or after 2199.", editable=False
    )
    return pick(records, usual)


def checked_intervals(records: Array, findings: Findings, *, written_in: str) -> Array:
    """The intervals that pass, in order of meter, channel and time. They are all energy, or all reactive."""
    if reactive := bool(is_reactive(records[:1]).any()):
        records = placed_reactive(records, findings, written_in=written_in)
    else:
        records = place(records, written_in=written_in, zone=findings.zone)
    for check in (
        *((lagging_only,) if reactive else (intervals_without_sums, _by_direction)),
        _in_order,
        _without_totals,
        _on_the_clock,
        _within_bounds,
        _without_overlaps,
    ):
        if len(records):
            records = check(records, findings)
    return records


def not_in_the_future(records: Array, findings: Findings, now: datetime) -> Array:
    past = records["time"] < now.timestamp()
    if not past.all():
        text = "{} is in the future. Check the meter's clock and the file's dates."
        findings.set_aside(Kind.FUTURE, records[~past], lambda first: text.format(findings.when(first["time"])))
    return pick(records, past)


def summarize(records: Array, findings: Findings) -> dict[int, MeterSummary]:
    """Each meter's totals. Warns of gaps and spikes on the way."""
    time, value = records["time"].copy(), records["value"].copy()
    end, series = time + records["seconds"], series_of(records)
    firsts = run_starts(series)
    lasts = np.append(firsts[1:], len(records)) - 1
    after_gap = np.append(False, (time[1:] > end[:-1]) & (series[1:] == series[:-1]))
    columns = (
        firsts, lasts, series[firsts], time[firsts], end[lasts], np.add.reduceat(value, firsts),
        np.maximum.reduceat(value, firsts) * HOUR // records["seconds"][firsts],
        np.add.reduceat(after_gap, firsts, dtype=np.int64),
        np.add.reduceat(has(records, ESTIMATED), firsts, dtype=np.int64),
    )  # fmt: skip
    least_spike = min(policy.spike_kw for policy in findings.policies.values()) * MILLION
    summaries: dict[int, MeterSummary] = {}
    spans: dict[int, tuple[int, int]] = {}
    for first, last, code, start, stop, total, peak, gaps, estimated in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        meter, channel = divmod(code, 256)
        since, until = spans[meter] = (
            min(start, spans.get(meter, (start,))[0]),
            max(stop, spans.get(meter, (stop,))[-1]),
        )
        span = local_time(since, findings.zone), local_time(until, findings.zone)
        summary = summaries.get(meter) or summaries.setdefault(
            meter, MeterSummary(findings.intake.meters[meter], *span)
        )
        summary.start, summary.end = span
        setattr(summary, _TOTALS[channel], in_units(total))
        summary.intervals += 0 if channel == LAGGING else last - first + 1
        summary.estimated += estimated
        if gaps > summary.gaps:
            summary.gaps = gaps
            _warn_of_gaps(records[first : last + 1], after_gap[first : last + 1], findings)
        if peak > least_spike and last - first >= 7:
            _warn_of_spikes(records[first : last + 1], findings)
    return summaries


def _warn_of_gaps(series: Array, after_gap: Array, findings: Findings) -> None:
    after = np.flatnonzero(after_gap)
    starts, ends = series["time"][after - 1] + series["seconds"][after - 1], series["time"][after]
    hours = amount(int((ends - starts).sum()) * 100 // HOUR * 10_000)
    span = f"from {findings.when(starts[0])} to {findings.when(ends[0])}"
    gaps = f"a gap {span}" if len(after) == 1 else f"{len(after):,} gaps of {hours} hours in all, the first {span}"
    findings.add(
        Kind.GAP,
        series[after[0]],
        f"{CHANNEL_NAMES[series['channel'][0]].replace('kvarh', 'reactive')} energy has {gaps}.",
    )


def _warn_of_spikes(series: Array, findings: Findings) -> None:
    """Warn of the highest interval that is over its day's limits: by default 25 kW, and 5 times the fourth highest."""
    power = series["value"] * HOUR // series["seconds"]
    usual = int(np.partition(power, -4)[-4])
    if power.max() <= min(policy.spike_times for policy in findings.policies.values()) * usual:
        return
    days = local_days(series["time"], findings.zone)[0]
    limits = np.zeros(len(series), np.int64)
    for first_day, policy in sorted(findings.policies.items()):
        limits[days >= (first_day - EPOCH).days] = min(
            max(policy.spike_kw * MILLION, policy.spike_times * usual), 2**62
        )
    power = np.where(power > limits, power, 0)
    if power.any():
        peak = series[power.argmax()]
        unit = "kvar" if peak["channel"] == LAGGING else "kW"
        reason = (
            f"a spike of {energy(peak)} at {findings.when(peak['time'])} is {amount(power.max() // 1000 * 1000)} "
            f"{unit}, where the fourth highest is {amount(usual // 1000 * 1000)} {unit}. Check it before billing."
        )
        findings.add(Kind.SPIKE, peak, reason)


def _sort_key(records: Array) -> Array:
    series = series_of(records)
    return (series - series.min()) << _TIME_BITS | records["time"].clip(0)


def _by_direction(records: Array, findings: Findings) -> Array:
    return two_channels(records, findings.intake)


def _in_order(records: Array, _: Findings) -> Array:
    key = _sort_key(records)
    return records if (key[1:] >= key[:-1]).all() else records.take(np.argsort(key, kind="stable"))


def _without_totals(records: Array, findings: Findings) -> Array:
    """Pass over longer intervals that only repeat shorter ones: 4 kWh in an hour, beside four quarters of 1 kWh.

    The shorter ones must cover half of it or more, and agree with it. A total of over a day is never billed.
    """
    start = _sort_key(records)
    if (start[:-1] + records["seconds"][:-1] <= start[1:]).all():
        return records
    repeats = np.zeros(len(records), bool)
    for length in np.unique(records["seconds"])[1:].tolist():
        longer, shorter = records["seconds"] == length, ~repeats & (records["seconds"] <= length // 2)
        first, last = np.searchsorted(start[shorter], [start[longer], start[longer] + length])
        sums = (np.append(0, np.cumsum(records[name][shorter], dtype=np.int64)) for name in ("seconds", "value"))
        covered, total = (running[last] - running[first] for running in sums)
        more = records["value"][longer] - total
        tolerance = ROUNDING * 2 if length <= HOUR else _DAY_TOLERANCE
        agrees = (covered * 2 >= length) & (more >= -tolerance) & ((more <= tolerance) | (covered < length))
        repeats[longer] = agrees if length <= DAY_SECONDS + HOUR else covered > 0
    if repeats.any():
        row, count = int(records["row"][repeats][0]), int(repeats.sum())
        findings.intake.note("A total that repeats shorter intervals was passed over.", row=row, count=count)
    return pick(records, ~repeats)


def _on_the_clock(records: Array, findings: Findings) -> Array:
    """Keep the intervals that are a whole local day, or a part of the hour that is in step with the clock."""
    seconds, time = records["seconds"].astype(np.int64), records["time"].copy()
    _, midnight, day_length = local_days(time, findings.zone)
    divides_hour = np.zeros(HOUR + 2, bool)
    divides_hour[[minutes * 60 for minutes in range(1, 61) if 60 % minutes == 0]] = True
    allowed = divides_hour.take(seconds, mode="clip") | (seconds == day_length)
    good = allowed & ((time - midnight) % seconds.clip(1) == 0)

    def explain(first: Record) -> str:
        length, start = int(first["seconds"]), findings.when(first["time"])
        if length <= 0:
            return f"the interval at {start} has no length. Give its minutes or its end."
        if is_daily(first):
            return f"the day from {start} does not run from midnight to midnight in {findings.zone}. Check the zone."
        if length <= HOUR and divides_hour[length]:
            return f"the {length // 60}-minute interval at {start} is out of step with the clock."
        return (
            f"the interval at {start} lasts {amount(length * MILLION // 60)} minutes. An interval is a whole day "
            "or divides the hour, as 5, 15, 30 and 60 minutes do. Enter longer periods as register reads."
        )

    if not good.all():
        findings.set_aside(Kind.INTERVAL_LENGTH, records[~good], explain)
    return pick(records, good)


def _within_bounds(records: Array, findings: Findings) -> Array:
    value = records["value"]
    if value.min() >= 0 and value.max() <= _MOST:
        return records

    def what(first: Record) -> str:
        return f"{energy(first)} at {findings.when(first['time'])}"

    findings.set_aside(
        Kind.NEGATIVE,
        records[value < 0],
        lambda first: f"{what(first)} is negative. Each direction counts up from zero.",
    )
    findings.set_aside(
        Kind.TOO_LARGE, records[value > _MOST], lambda first: f"{what(first)} is too large for a meter. Check the unit."
    )
    return records[(value >= 0) & (value <= _MOST)]


def _without_overlaps(records: Array, findings: Findings) -> Array:
    """Count a repeated value once, prefer a real value to an estimate, and set aside any others that overlap."""
    start = _sort_key(records)
    if (start[:-1] + records["seconds"][:-1] <= start[1:]).all():
        return records
    records = records.take(np.lexsort((records["value"], has(records, ESTIMATED), records["seconds"], start)))
    same_time = np.append(False, (start[1:] == start[:-1]) & (records["seconds"][1:] == records["seconds"][:-1]))
    estimated = has(records, ESTIMATED)
    first_is_real = ~estimated[np.maximum.accumulate(np.where(same_time, 0, np.arange(len(records))))]
    repeated = same_time & ((np.roll(records["value"], 1) == records["value"]) | (estimated & first_is_real))
    if repeated.any():
        row = int(records["row"][repeated][0])
        findings.intake.note("A value that the file repeats is counted once.", row=row, count=int(repeated.sum()))
    records, start = records[~repeated], start[~repeated]
    end = start + records["seconds"]
    clashing = np.append(False, start[1:] < np.maximum.accumulate(end)[:-1]) | np.append(end[:-1] > start[1:], False)
    findings.set_aside(
        Kind.OVERLAP,
        records[clashing],
        lambda first: (
            f"intervals overlap at {findings.when(first['time'])}, with different values. Keep the right one. "
            "If the clocks changed that night, check the time zone."
        ),
    )
    return records[~clashing]

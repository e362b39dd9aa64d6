"""A service's usage as it is stored, across its meters. Nothing is estimated here, and missing data is None.

Each function takes a fixed number of queries for each meter that the service has had. The caller checks that the user
may see the service.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby, pairwise
from zoneinfo import ZoneInfo

from django.db.models import Max, Min, QuerySet

from accounts.models import ServiceAgreement
from meterbook.money import exact, whole
from meterbook.periods import DAY, Period, local_midnight, month_of
from metering import packing
from metering.channels import ENERGY, KVARH
from metering.models import Meter, MeterInstallation, PrunedUsage, RegisterRead, UsageDay
from metering.validation.registers import advance

_QUALITIES = [quality.name.lower() for quality in UsageDay.Quality]
_LONGEST_BETWEEN_READS = timedelta(days=400)


@dataclass(frozen=True)
class Usage:
    """The energy known for a day or a month."""

    period: Period
    delivered_wh: int | None = None
    received_wh: int | None = None
    complete: bool = False
    """No interval or day of it is missing."""
    estimated: bool = False
    """The meter or its reader marked some of it as an estimate."""
    from_reads: bool = False
    """Some of it is the difference between two register reads, spread evenly over their days."""


@dataclass(frozen=True)
class IntervalUsage:
    meter: str
    start: datetime
    """In the utility's time zone."""
    minutes: int
    """1,440 stands for a whole local day."""
    delivered_wh: int | None
    received_wh: int | None
    delivered_quality: str | None
    """actual, estimated, adjusted or raw; None where there is no value."""
    received_quality: str | None
    varh: int | None = None
    kvarh_quality: str | None = None

    @property
    def estimated(self) -> bool:
        return "estimated" in (self.delivered_quality, self.received_quality)


@dataclass(frozen=True)
class ServiceRead:
    meter: str
    day: date
    register: str
    reading: Decimal
    multiplier: Decimal
    estimated: bool


def usage_by_day(service: ServiceAgreement, period: Period) -> list[Usage]:
    """One for each day of the period on which the service ran. Give a bounded period."""
    known: dict[date, Usage] = {}
    for installation, days in installations_in(service, period):
        known |= _known_days(installation, days)
    served = period.overlap(service.period)
    return [known.get(day) or Usage(Period(day, day + DAY)) for day in served.dates()] if served else []


def usage_by_month(service: ServiceAgreement, period: Period) -> list[Usage]:
    """One for each calendar month, or for the part of it that is in the period and the service's time."""
    months = groupby(usage_by_day(service, period), lambda usage: month_of(usage.period.start))
    return [_added_up(list(days)) for _, days in months]


def meter_usage_by_month(installation: MeterInstallation, period: Period) -> list[Usage]:
    """As `usage_by_month`, for an installation's meter and multiplier, whether or not it had a customer then."""
    known = _known_days(installation, period)
    days = (known.get(day) or Usage(Period(day, day + DAY)) for day in period.dates())
    return [_added_up(list(month)) for _, month in groupby(days, lambda usage: month_of(usage.period.start))]


def intervals_on(service: ServiceAgreement, day: date) -> list[IntervalUsage]:
    """Every interval of a day that has any, the missing ones included: 92, 96 or 100 quarter-hours."""
    return list(intervals(service, Period(day, day + DAY)))


def intervals(service: ServiceAgreement, period: Period, names: Sequence[str] = ENERGY) -> Iterator[IntervalUsage]:
    """In order of time. If a day's channels have intervals of different lengths, each has rows of its own."""
    zone = ZoneInfo(service.utility.timezone)
    for installation, days in installations_in(service, period):
        stored = _stored(installation, days, names).order_by("day", "minutes").iterator(chunk_size=500)
        for (day, minutes), rows in groupby(stored, lambda row: (row.day, row.minutes)):
            channels = {row.channel: _values(row) for row in rows}
            nothing = [(None, None)] * len(next(iter(channels.values())))
            midnight, meter = local_midnight(day, zone.key), installation.meter.number
            values = zip(*(channels.get(name, nothing) for name in (*ENERGY, KVARH)), strict=True)
            for step, (used, sent, lagging) in enumerate(values):
                start = (midnight + timedelta(minutes=step * minutes)).astimezone(zone)
                yield IntervalUsage(meter, start, minutes, used[0], sent[0], used[1], sent[1], *lagging)


def has_kvarh(service: ServiceAgreement, period: Period) -> bool:
    return any(
        _stored(installation, days, [KVARH]).exists() for installation, days in installations_in(service, period)
    )


def register_reads(service: ServiceAgreement, period: Period) -> list[ServiceRead]:
    """The reads that open, close or fall among these days, meter by meter and in order of date."""
    found = {
        (read.meter_id, read.day, read.register): ServiceRead(
            installation.meter.number, read.day, read.register, read.reading, installation.multiplier, read.estimated
        )
        for installation, days in installations_in(service, period)
        for read in installation.meter.reads.filter(day__range=days).order_by("day", "register")
    }
    return list(found.values())


def days_with_usage(service: ServiceAgreement) -> Period | None:
    """From the first day that has usage through the last, or None if there is none."""
    spans = []
    for installation, days in installations_in(service, service.period):
        meter, by_reads = installation.meter, installation.meter.kind == Meter.Kind.REGISTER
        stored = meter.reads.filter(register__in=ENERGY) if by_reads else _stored(installation, days)
        first, last = stored.aggregate(Min("day"), Max("day")).values()
        if first and (span := days.overlap(Period(first, last if by_reads else last + DAY))):
            spans.append(span)
    return Period(spans[0].start, spans[-1].end) if spans else None


def pruned_days(service: ServiceAgreement) -> Period | None:
    """From the first of its days that was pruned through the last. Some may have been loaded again."""
    stretches = PrunedUsage.objects.filter(meter__installations__service=service).values_list(
        "first_day", "last_day", "meter__installations__first_day", "meter__installations__last_day"
    )
    shared = [Period.inclusive(*row[:2]).overlap(Period.inclusive(*row[2:])) for row in stretches]
    own = [days for each in shared if each and (days := each.overlap(service.period))]
    return Period(min(days.start for days in own), max(days.end for days in own)) if own else None


def installations_in(service: ServiceAgreement, period: Period) -> Iterator[tuple[MeterInstallation, Period]]:
    """Each of the service's installations that touches the period, with the days that they share."""
    if served := period.overlap(service.period):
        for installation in MeterInstallation.objects.filter(service=service).select_related("meter"):
            if days := installation.period.overlap(served):
                yield installation, days


def _stored(installation: MeterInstallation, days: Period, names: Sequence[str] = ENERGY) -> QuerySet[UsageDay]:
    stored = UsageDay.objects.filter(meter=installation.meter_id, channel__in=names)
    return stored.filter(day__gte=days.start, day__lt=days.end)


def _values(row: UsageDay) -> list[tuple[int | None, str | None]]:
    wh = row.interval_wh.tolist()
    qualities = bytes(row.quality or len(wh))
    return [(None, None) if one < 0 else (one, _QUALITIES[code]) for one, code in zip(wh, qualities, strict=True)]


def _known_days(installation: MeterInstallation, days: Period) -> dict[date, Usage]:
    by_reads = installation.meter.kind == Meter.Kind.REGISTER
    return (_days_from_reads if by_reads else _days_from_intervals)(installation, days)


def _days_from_intervals(installation: MeterInstallation, days: Period) -> dict[date, Usage]:
    stored = _stored(installation, days).values_list("day", "channel", "total_wh", "minutes", "wh", "quality")
    known = {}
    for day, rows in groupby(stored.order_by("day"), lambda row: row[0]):
        totals: dict[str, int | None] = {}
        complete, estimated = True, False
        for _, channel, total, minutes, wh, quality in rows:
            totals[channel] = total
            if packing.may_have_gaps(bytes(wh)):
                present = packing.unpack(wh, minutes) >= 0
                totals[channel] = total if present.any() else None
                complete &= bool(present.all())
            estimated |= quality is not None and UsageDay.Quality.ESTIMATED in bytes(quality)
        complete &= "delivered" in totals
        known[day] = Usage(Period(day, day + DAY), totals.get("delivered"), totals.get("received"), complete, estimated)
    return known


def _days_from_reads(installation: MeterInstallation, days: Period) -> dict[date, Usage]:
    near = days.start - _LONGEST_BETWEEN_READS, days.end + _LONGEST_BETWEEN_READS
    reads = list(installation.meter.reads.filter(day__range=near).order_by("day"))
    delivered, received = (
        dict(_spread([read for read in reads if read.register == register], installation, days)) for register in ENERGY
    )
    known = {}
    for day in delivered.keys() | received.keys():
        (used, first), (sent, second) = delivered.get(day, (None, False)), received.get(day, (None, False))
        known[day] = Usage(Period(day, day + DAY), used, sent, used is not None, first or second, from_reads=True)
    return known


def _spread(
    reads: list[RegisterRead], installation: MeterInstallation, days: Period
) -> Iterator[tuple[date, tuple[int, bool]]]:
    """Each day's share, rounded so that the days between two reads add up to their difference."""
    for earlier, later in pairwise(reads):
        between = Period(earlier.day, later.day)
        moved = advance(earlier.reading, later.reading, installation.meter.dials)
        if moved is None or not (wanted := between.overlap(days)):
            continue
        wh = whole(exact(moved * installation.multiplier * 1000))
        for day in wanted.dates():
            gone = (day - between.start).days
            share = wh * (gone + 1) // between.days - wh * gone // between.days
            yield day, (share, earlier.estimated or later.estimated)


def _added_up(days: list[Usage]) -> Usage:
    def total(values: Iterable[int | None]) -> int | None:
        known = [value for value in values if value is not None]
        return sum(known) if known else None

    return Usage(
        Period(days[0].period.start, days[-1].period.end),
        total(day.delivered_wh for day in days),
        total(day.received_wh for day in days),
        complete=all(day.complete for day in days),
        estimated=any(day.estimated for day in days),
        from_reads=any(day.from_reads for day in days),
    )

"""Spans of local dates, and month arithmetic. A month is held as its first day."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
FOREVER = date(9999, 1, 1)


class Period(NamedTuple):
    """The local days from `start` up to, but not including, `end`. People and files see `last_day`."""

    start: date
    end: date

    @classmethod
    def inclusive(cls, first_day: date, last_day: date | None) -> "Period":
        """Build from the days that people see. No last day means that it goes on."""
        return cls(first_day, FOREVER if last_day is None or last_day >= FOREVER else last_day + DAY)

    @property
    def last_day(self) -> date:
        return self.end - DAY

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def middle(self) -> date:
        """A day of a bill's scheduled period, though its own days may run a little to either side of that."""
        return self.start + timedelta(days=self.days // 2)

    def holds(self, day: date) -> bool:
        return self.start <= day < self.end

    def overlap(self, other: "Period") -> "Period | None":
        if other.start <= self.start < self.end <= other.end:
            return self
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start, end) if start < end else None

    def dates(self) -> Iterator[date]:
        return map(date.fromordinal, range(self.start.toordinal(), self.end.toordinal()))

    def split(self, days: "set[date] | list[date]") -> "list[Period]":
        """Cut at the start of each of these days that falls inside. March, cut at Mar 10, is Mar 1–9 and Mar 10–31."""
        start, end = self
        if not (inside := {day for day in days if start < day < end}):
            return [self]
        edges = [start, *sorted(inside), end]
        return list(map(Period, edges, edges[1:]))

    def __str__(self) -> str:
        return f"{format_day(self.start)} to {format_day(self.last_day)}"


def format_day(day: date) -> str:
    """A date as a clerk reads it: Mar 5, 2026."""
    return f"{day:%b} {day.day}, {day.year}"


def month_of(day: date) -> date:
    return day.replace(day=1)


@lru_cache(maxsize=4096)
def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last day if it is shorter: Jan 31 plus one is Feb 28."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, day.day if day.day <= 28 else min(day.day, monthrange(year, month + 1)[1]))


def months_through(first: date, last: date) -> list[date]:
    """Every month from that of `first` to that of `last`, both included."""
    count = (last.year - first.year) * 12 + last.month - first.month + 1
    return [add_months(month_of(first), step) for step in range(count)]


@lru_cache(maxsize=4096)
def scheduled_period(cycle_day: int, day: date) -> Period:
    """The period of a billing cycle that holds a day. On cycle 15, Mar 3 falls in Feb 15 through Mar 14."""
    start = day.replace(day=cycle_day)
    if start > day:
        start = add_months(start, -1)
    return Period(start, add_months(start, 1))


def local_midnight(day: date, timezone: str) -> datetime:
    """The UTC instant at which a local day starts."""
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC)

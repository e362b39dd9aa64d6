"""A time zone's midnights and clock changes, as arrays."""

from bisect import bisect_left
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from meterbook.periods import format_day, local_midnight
from metering.readers.records import DAY_SECONDS, Array

EPOCH = date(1970, 1, 1)
EARLIEST, LATEST = 10 * 365 * DAY_SECONDS, 230 * 365 * DAY_SECONDS
"""Times outside about 1980 to 2200 are mistakes, and never reach these functions."""


_formatted_day = lru_cache(maxsize=1024)(format_day)
"""A list of a file's meters names the same few days for each."""


class ClockChange(NamedTuple):
    at: int
    old_offset: int
    new_offset: int


def local_days(times: Array, zone: str) -> tuple[Array, Array, Array]:
    """For each instant: its local day as a count from 1970, that day's first instant, and its length in seconds."""
    years = _years(times)
    midnights = np.concatenate([_midnights(zone, year) for year in years])
    # Dividing comes within a day of the answer, and is several times as quick as a search.
    index = ((times - midnights[0]) // DAY_SECONDS).clip(0, len(midnights) - 2)
    index += times >= midnights.take(index + 1)
    index -= times < midnights.take(index)
    return index + (date(years[0], 1, 1) - EPOCH).days, midnights.take(index), np.diff(midnights).take(index)


def clock_changes(times: Array, zone: str) -> list[ClockChange]:
    return [change for year in _years(times) for change in _changes(zone, year)]


def to_utc(wall: Array, zone: str) -> Array:
    """Convert wall-clock times to UTC. One that the clock skips or repeats takes the offset from before the change."""
    changes = clock_changes(wall, zone)
    offsets = [
        changes[0].old_offset if changes else _offset(zone, int(wall[0])),
        *(change.new_offset for change in changes),
    ]
    edges = [change.at + max(change.old_offset, change.new_offset) for change in changes]
    return wall - np.array(offsets).take(np.searchsorted(edges, wall, "right"))


@lru_cache(maxsize=4096)
def local_time(instant: int, zone: str) -> datetime:
    return datetime.fromtimestamp(int(instant), ZoneInfo(zone))


def format_time(moment: datetime) -> str:
    return f"{_formatted_day(moment.date())} {moment.hour:02}:{moment.minute:02}"


def day_of(count: int) -> date:
    return EPOCH + timedelta(days=count)


def _years(times: Array) -> range:
    first, last = (
        day_of(int(time) // DAY_SECONDS + margin).year for time, margin in ((times.min(), -3), (times.max(), 3))
    )
    return range(first, last + 1)


@lru_cache(maxsize=1024)
def _midnights(zone: str, year: int) -> Array:
    days = map(date.fromordinal, range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()))
    return np.array([int(local_midnight(day, zone).timestamp()) for day in days])


@lru_cache(maxsize=1024)
def _changes(zone: str, year: int) -> list[ClockChange]:
    changes = []
    for midnight in _midnights(zone, year).tolist():
        old, new = _offset(zone, midnight), _offset(zone, midnight + DAY_SECONDS)
        if old != new:
            day = range(midnight, midnight + DAY_SECONDS + 1)
            at = day[bisect_left(day, True, key=lambda time: _offset(zone, time) != old)]
            changes.append(ClockChange(at, old, new))
    return list(dict.fromkeys(changes))


def _offset(zone: str, instant: int) -> int:
    return int((local_time(instant, zone).utcoffset() or timedelta()).total_seconds())

"""Seasons, time-of-use windows and holidays, and which time period each interval falls in."""

from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self, get_args
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StringConstraints, model_validator

from meterbook.periods import DAY, Period, add_months, local_midnight
from tariffs.rating.parts import Label, Month, Name, Part

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DayType = Literal[Weekday, "holiday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
DAY_TYPES: tuple[DayType, ...] = (*WEEKDAYS, "holiday")
ClockTime = Annotated[str, StringConstraints(pattern=r"^(([01]\d|2[0-3]):[0-5]\d|24:00)$")]
ALL_HOURS = "all"
ALL_YEAR = "all_year"
WHOLE_DAY = 1440


def minute_of(time: str) -> int:
    return int(time[:2]) * 60 + int(time[3:])


class Season(Part):
    name: Name
    months: tuple[Month, ...]


class Window(Part):
    """From `start` up to `end` on the local clock. A holiday is a day type of its own; no seasons means all."""

    period: Name
    start: ClockTime = "00:00"
    end: ClockTime = "24:00"
    days: tuple[DayType, ...] = DAY_TYPES
    seasons: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start >= self.end:
            raise ValueError("a window must end after it starts; write one that crosses midnight as two")
        return self


class Holiday(Part):
    """A fixed day of a month, or its `nth` `weekday` (-1 is the last)."""

    name: Label
    month: Month
    day: Annotated[int, Field(ge=1, le=31)] | None = None
    weekday: Weekday | None = None
    nth: Literal[-1, 1, 2, 3, 4] | None = None
    if_sunday: Literal["stays", "monday"] = "stays"
    if_saturday: Literal["stays", "friday"] = "stays"

    @model_validator(mode="after")
    def _names_one_day(self) -> Self:
        if (self.day is None) == (self.weekday is None) or (self.weekday is None) != (self.nth is None):
            raise ValueError("give either a day of the month, or a weekday and nth")
        self.observed(2001)
        return self

    def observed(self, year: int) -> date:
        day = date(year, self.month, self.day or 1)
        if self.weekday and self.nth:
            first = add_months(day, 1) if self.nth < 0 else day
            ahead = (WEEKDAYS.index(self.weekday) - first.weekday()) % 7
            day = first + timedelta(days=ahead + 7 * (self.nth if self.nth < 0 else self.nth - 1))
        if day.weekday() == 6 and self.if_sunday == "monday":
            return day + DAY
        return day - DAY if day.weekday() == 5 and self.if_saturday == "friday" else day


class TimeOfUse(Part):
    """Windows, and the period that takes every other minute. With no windows there is one period, "all"."""

    windows: tuple[Window, ...] = ()
    otherwise: Name | None = None

    @property
    def remainder(self) -> str | None:
        return self.otherwise or (None if self.windows else ALL_HOURS)

    def windows_on(self, season: str, day_type: DayType) -> list[Window]:
        return [w for w in self.windows if day_type in w.days and (not w.seasons or season in w.seasons)]

    def periods(self, season: str) -> tuple[str, ...]:
        """The time periods that a season has, in the order first named."""
        names = [w.period for w in self.windows if not w.seasons or season in w.seasons]
        if self.remainder and any(None in self._windowed(season, day_type) for day_type in DAY_TYPES):
            names.append(self.remainder)
        return tuple(dict.fromkeys(names))

    def by_minute(self, season: str, day_type: DayType) -> list[str | None]:
        """The period of each minute of a day; None where the windows leave a gap."""
        return [name or self.remainder for name in self._windowed(season, day_type)]

    def _windowed(self, season: str, day_type: DayType) -> list[str | None]:
        minutes: list[str | None] = [None] * WHOLE_DAY
        for window in self.windows_on(season, day_type):
            start, end = minute_of(window.start), minute_of(window.end)
            minutes[start:end] = [window.period] * (end - start)
        return minutes


class Layout(NamedTuple):
    """A run of intervals, cut into stretches that each lie in one time period."""

    period_of: NDArray[np.intp]
    """For each interval, the index of its time period."""
    starts: NDArray[np.intp]
    members: NDArray[np.int64]
    """One row for each time period, with a 1 for each of its stretches."""
    crosses: bool
    """Whether any interval holds a boundary between time periods."""


class Timetable:
    """One season's time periods on one utility's clock. Get one from `timetable`, so that its layouts are reused."""

    def __init__(self, time_of_use: TimeOfUse, holidays: tuple[Holiday, ...], season: str, timezone: str) -> None:
        self.periods = time_of_use.periods(season)
        self.timezone = timezone
        self._holidays = holidays
        self._minutes = {
            day_type: np.array([self.periods.index(str(name)) for name in time_of_use.by_minute(season, day_type)])
            for day_type in DAY_TYPES
        }

    def day_type(self, day: date) -> DayType:
        return "holiday" if day in _holidays_near(self._holidays, day.year) else WEEKDAYS[day.weekday()]

    def by_minute(self, day: date) -> NDArray[np.intp]:
        """The index of the time period of each minute that the day really has."""
        return self._minutes[self.day_type(day)][clock_minutes(day, self.timezone)]


@lru_cache(maxsize=512)
def timetable(time_of_use: TimeOfUse, holidays: tuple[Holiday, ...], season: str, timezone: str) -> Timetable:
    return Timetable(time_of_use, holidays, season, timezone)


@lru_cache(maxsize=2048)
def layout(table: Timetable, period: Period, minutes: int) -> Layout:
    days = [table.by_minute(day) for day in period.dates()]
    rows = [day.reshape(1, -1) for day in days] if minutes == WHOLE_DAY else [np.concatenate(days).reshape(-1, minutes)]
    period_of = np.concatenate([row[:, 0] for row in rows])
    starts = np.flatnonzero(np.diff(period_of, prepend=-1))
    members = (period_of[starts] == np.arange(len(table.periods))[:, None]).astype(np.int64)
    return Layout(period_of, starts, members, any(bool((row != row[:, :1]).any()) for row in rows))


@lru_cache(maxsize=256)
def _holidays_near(holidays: tuple[Holiday, ...], year: int) -> frozenset[date]:
    return frozenset(holiday.observed(near) for holiday in holidays for near in (year - 1, year, year + 1))


_PLAIN_DAY = np.arange(WHOLE_DAY)


@lru_cache(maxsize=16384)
def clock_minutes(day: date, timezone: str) -> NDArray[np.intp]:
    """What the local clock reads, in minutes, at each minute of a day of 23, 24 or 25 hours."""
    start = local_midnight(day, timezone)
    length = (local_midnight(day + DAY, timezone) - start) // timedelta(minutes=1)
    if length == WHOLE_DAY:
        return _PLAIN_DAY
    zone = ZoneInfo(timezone)
    readings: list[datetime] = [(start + timedelta(minutes=step)).astimezone(zone) for step in range(length)]
    return np.array([reading.hour * 60 + reading.minute for reading in readings])


@lru_cache(maxsize=16384)
def interval_count(period: Period, minutes: int, timezone: str) -> int:
    """How many intervals some whole local days hold. An interval of 1,440 minutes is a day, however long."""
    if minutes == WHOLE_DAY:
        return period.days
    return (local_midnight(period.end, timezone) - local_midnight(period.start, timezone)) // timedelta(minutes=minutes)

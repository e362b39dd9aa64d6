"""The day on which one interval meter takes another's place."""

from dataclasses import replace

import numpy as np

from meterbook.periods import DAY, Period
from metering.channels import ENERGY, KVARH
from metering.series import intervals
from metering.series.data import MISSING, Installed
from metering.series.pruned import require_kept
from tariffs.rating.calendar import WHOLE_DAY
from tariffs.rating.measure import Intervals


def with_old_meters_morning(new: Installed, old: Installed, timezone: str) -> Installed:
    """The new meter, with each interval that it lacks on its first day taken from the old meter, if that has it.

    After an exchange at noon, the morning comes from the old meter and the afternoon from the new. If the old meter
    goes straight to another service, all of its day is billed there, so none is taken.
    """
    if old.period.end != new.period.start or old.meter is new.meter or old.meter.is_register or new.meter.is_register:
        return new
    if old.moves_on:
        return new
    day = Period(new.period.start, new.period.start + DAY)
    for channel in (*ENERGY, KVARH) if new.meter.reactive else ENERGY:  # kvarh is loaded only where a rate needs it
        require_kept(new.meter, day, channel)
        require_kept(old.meter, day, channel)
    delivered = _completed(new.meter.delivered, old.meter.delivered, day, timezone)
    received = _completed(new.meter.received, old.meter.received, day, timezone)
    reactive = _completed(new.meter.reactive, old.meter.reactive, day, timezone)
    return new._replace(meter=replace(new.meter, delivered=delivered, received=received, reactive=reactive))


def _completed(runs: list[Intervals], old_runs: list[Intervals], day: Period, timezone: str) -> list[Intervals]:
    if not any(run.period.overlap(day) for run in old_runs):
        return runs
    (old,) = intervals.covering(old_runs, day, timezone)
    (own,) = intervals.covering(runs or [old], day, timezone)
    if (old := _in_length(old, own.minutes)).minutes != own.minutes:
        return runs
    taken = (own.wh == MISSING) & (old.wh != MISSING)
    estimated = np.where(taken, _estimates(old), _estimates(own))
    whole = own._replace(wh=np.where(taken, old.wh, own.wh), estimated=estimated if estimated.any() else None)
    rest = Period(day.end, max([day.end, *(run.period.end for run in runs)]))
    return [whole, *(run.within(days, timezone) for run in runs if (days := run.period.overlap(rest)))]


def _in_length(day: Intervals, minutes: int) -> Intervals:
    """Shorter intervals are added up. Longer ones are spread evenly, as estimates. Others are left as they are."""
    if WHOLE_DAY in (day.minutes, minutes) or day.minutes == minutes:
        return day
    if minutes % day.minutes == 0:
        grouped = day.wh.reshape(-1, minutes // day.minutes)
        wh = np.where((grouped == MISSING).any(axis=1), MISSING, grouped.sum(axis=1)).astype(np.int32)
        return Intervals(day.period, minutes, wh, _estimates(day).reshape(grouped.shape).max(axis=1))
    if day.minutes % minutes == 0:
        count = day.minutes // minutes
        shares = (day.wh[:, None] + np.arange(count)) // count
        wh = np.where(day.wh[:, None] == MISSING, MISSING, shares).ravel().astype(np.int32)
        return Intervals(day.period, minutes, wh, wh != MISSING)
    return day


def _estimates(day: Intervals) -> np.ndarray:
    return np.zeros(len(day.wh), bool) if day.estimated is None else day.estimated

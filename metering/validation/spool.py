"""Sort a file's records by meter on disk, so that memory stays flat whatever its size or row order."""

import os
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from meterbook.errors import Refusal
from meterbook.tables.limits import MOST_VALUES_FOR_A_METER
from metering.readers.records import RECORD, Array

_RUN = 100_000
_METER = slice(16, 20)
"""Where a record has its meter."""
_SMALL_GROUP, _LARGE_GROUP = 150_000, 2_000_000
_METERS_IN_A_GROUP = 5_000


class TooManyValues(Refusal):
    pass


@dataclass
class _Run:
    next: int
    end: int
    next_meter: int


class Spool:
    """Holds records in sorted runs in a temporary file, and gives them back a few whole meters at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self.counts = np.zeros(0, np.int64)
        """How many records each meter has."""
        self._file = file
        self._runs: list[_Run] = []
        self._waiting: list[Array] = []
        self._waiting_count = 0

    def add(self, records: Array) -> None:
        if not len(records):
            return
        self._waiting.append(records)
        self._waiting_count += len(records)
        if self._waiting_count >= _RUN:
            self.flush()

    def groups(self) -> Iterator[Array]:
        """Records by meter and channel, and in the file's order within each."""
        self.flush()
        self._file.flush()
        totals = np.cumsum(self.counts)
        size = min(max(_SMALL_GROUP, len(self._runs) * 500), _LARGE_GROUP)
        first = 0
        while first < len(totals):
            fitting = int(np.searchsorted(totals, totals[first] - self.counts[first] + size, "right"))
            first = min(max(fitting, first + 1), first + _METERS_IN_A_GROUP)
            if content := bytearray().join(self._take(run, before_meter=first) for run in self._runs):
                yield by_series(np.frombuffer(content, RECORD))

    def flush(self) -> None:
        """Write the waiting records as a run, and count them."""
        parts, self._waiting, self._waiting_count = self._waiting, [], 0
        if not parts:
            return
        records = parts[0] if len(parts) == 1 else np.concatenate([_raw(part) for part in parts]).view(RECORD)
        meters = records["meter"].copy()
        counts = np.bincount(meters, minlength=len(self.counts))
        counts[: len(self.counts)] += self.counts
        self.counts = counts
        if counts.max() > MOST_VALUES_FOR_A_METER:
            raise TooManyValues(
                f"One meter has over {MOST_VALUES_FOR_A_METER:,} values, which is the limit. Split the file."
            )
        if (meters[1:] < meters[:-1]).any():
            records = records.take(np.argsort(meters, kind="stable"))
        start = self._runs[-1].end if self._runs else 0
        self._file.write(_raw(records).data)
        self._runs.append(_Run(start, start + len(records), int(records["meter"][0])))

    def _take(self, run: _Run, *, before_meter: int) -> bytes:
        def meter_at(position: int) -> int:
            return int.from_bytes(self._read(position, 1)[_METER], "little")

        if run.next == run.end or run.next_meter >= before_meter:
            return b""
        start, run.next = run.next, bisect_left(range(run.end), before_meter, run.next, key=meter_at)
        run.next_meter = meter_at(run.next)
        return self._read(start, run.next - start)

    def _read(self, position: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count * RECORD.itemsize, position * RECORD.itemsize)


def _raw(records: Array) -> Array:
    """As bytes, which numpy copies far more quickly than fields."""
    return np.ascontiguousarray(records).view(np.uint8)


def series_of(records: Array) -> Array:
    """One number for each meter and channel, which sorts as they do."""
    series = records["meter"].astype(np.int64)
    series <<= 8
    series |= records["channel"]
    return series


def by_series(records: Array) -> Array:
    series = series_of(records)
    return records if (series[1:] >= series[:-1]).all() else records.take(np.argsort(series, kind="stable"))

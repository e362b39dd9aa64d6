"""Sort a file's records by meter on disk, so that memory stays flat whatever its size or row order."""

import os
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from meterbook.errors import Refusal
from metering.readers.records import RECORD, Array

MOST_VALUES_FOR_A_METER = 4_000_000
_RUN = 1_500_000
_SMALL_GROUP, _LARGE_GROUP = 250_000, 1_000_000
_METERS_IN_A_GROUP = 5_000


class TooManyValues(Refusal):
    pass


@dataclass
class _Run:
    next: int
    end: int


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
        counts = np.bincount(records["meter"], minlength=len(self.counts))
        counts[: len(self.counts)] += self.counts
        self.counts = counts
        if counts.max() > MOST_VALUES_FOR_A_METER:
            raise TooManyValues(
                f"One meter has over {MOST_VALUES_FOR_A_METER:,} values, which is the limit. Split the file."
            )
        self._waiting.append(records)
        self._waiting_count += len(records)
        if self._waiting_count >= _RUN:
            self._write_run()

    def groups(self) -> Iterator[Array]:
        """Records by meter and channel, and in the file's order within each."""
        self._write_run()
        self._file.flush()
        totals = np.cumsum(self.counts)
        size = min(max(_SMALL_GROUP, len(self._runs) * 10_000), _LARGE_GROUP)
        first = 0
        while first < len(totals):
            fitting = int(np.searchsorted(totals, totals[first] - self.counts[first] + size, "right"))
            first = min(max(fitting, first + 1), first + _METERS_IN_A_GROUP)
            if content := b"".join(self._take(run, before_meter=first) for run in self._runs):
                yield by_series(np.frombuffer(content, RECORD))

    def _write_run(self) -> None:
        if self._waiting:
            records = by_series(
                np.concatenate([part.view(f"V{RECORD.itemsize}") for part in self._waiting]).view(RECORD)
            )
            start = self._runs[-1].end if self._runs else 0
            self._file.write(records.view(np.uint8).data)
            self._runs.append(_Run(start, start + len(records)))
            self._waiting, self._waiting_count = [], 0

    def _take(self, run: _Run, *, before_meter: int) -> bytes:
        def meter_at(position: int) -> int:
            return int(np.frombuffer(self._read(position, 1), RECORD)["meter"][0])

        if run.next == run.end or meter_at(run.next) >= before_meter:
            return b""
        start, run.next = run.next, bisect_left(range(run.end), before_meter, run.next, key=meter_at)
        return self._read(start, run.next - start)

    def _read(self, position: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count * RECORD.itemsize, position * RECORD.itemsize)


def series_of(records: Array) -> Array:
    """One number for each meter and channel, which sorts as they do."""
    return records["meter"].astype(np.int64) << 8 | records["channel"]


def by_series(records: Array) -> Array:
    return records.take(np.argsort(series_of(records), kind="stable"))

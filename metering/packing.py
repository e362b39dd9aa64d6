"""How a day's intervals are stored: little-endian integers of two bytes if all of them fit, and otherwise of four.

A day has 23 to 25 hours, so its size tells which: quarter-hours take 184 to 200 bytes, or 368 to 400.
Any day may be in four bytes, which is also how every day is held in memory.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

_NARROW, _WIDE = np.dtype("<i2"), np.dtype("<i4")
_MOST = np.iinfo(_NARROW).max
_BETWEEN = 3 * 1440
"""Bytes times minutes of a day, were there three bytes to an interval."""

IS_WIDE = f"octet_length(wh) * minutes > {_BETWEEN}"
"""SQL: whether a row's intervals take four bytes each."""


def pack(wh: ArrayLike) -> bytes:
    """One day. 300 Wh and a missing interval, which is -1, are 2c 01 ff ff."""
    return pack_days([np.asarray(wh, _WIDE).tobytes()])[0]


def pack_days(days: Sequence[bytes]) -> list[bytes]:
    """Many days, each given in four bytes an interval."""
    if not days:
        return []
    wh = np.frombuffer(b"".join(days), _WIDE)
    narrow, edges = wh.astype(_NARROW).tobytes(), [0, *accumulate([len(day) // 2 for day in days])]
    packed = [narrow[start:stop] for start, stop in pairwise(edges)]
    for at in np.flatnonzero(np.maximum.reduceat(wh, np.array(edges[:-1]) // 2) > _MOST).tolist():
        packed[at] = days[at]
    return packed


def unpack(packed: bytes | memoryview, minutes: int) -> NDArray[np.int32]:
    """One day's Wh."""
    return unpack_alike(packed, wide=len(packed) * minutes > _BETWEEN)


def may_have_gaps(packed: bytes) -> bool:
    """A day without the bytes of -1 has no missing interval, and need not be unpacked to tell."""
    return b"\xff\xff" in packed


def unpack_alike(joined: bytes | memoryview, *, wide: bool) -> NDArray[np.int32]:
    """The Wh of days that are joined end to end, and for all of which `IS_WIDE` is the same."""
    return np.frombuffer(joined, _WIDE) if wide else np.frombuffer(joined, _NARROW).astype(_WIDE)


def unpack_mixed(joined: bytes, sizes: Sequence[int], minutes: int) -> NDArray[np.int32]:
    """The Wh of any days that are joined end to end, given the bytes that each takes."""
    return np.concatenate([unpack(joined[start:stop], minutes) for start, stop in pairwise([0, *accumulate(sizes)])])

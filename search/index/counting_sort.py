"""A counting sort of more entries than the processor's caches hold, which builds every index.

Entries are handled a few hundred at a time, so that their cache misses overlap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import padded
from ptmdb.search.kernels.records import Array, Record, field, record

_AT_ONCE, _AHEAD = 512, 24


class Waiting(Record):
    """The entries that are yet to be counted, or placed."""

    count: int
    bucket: Array = field("i8", _AT_ONCE + _AHEAD)  # and then its place
    value: Array = field("u4", _AT_ONCE)
    byte: Array = field("u1", _AT_ONCE)


class Sorter(NamedTuple):
    """Bucket b gets the entries offsets[b]:offsets[b + 1], in the order that they were added."""

    offsets: Array
    values: Array  # empty while the entries are only counted
    bytes: Array  # a second value of each entry, if that is wanted; `padded`
    waiting: Waiting


def counting_sort(buckets: int, fill: Callable[[Sorter], None], has_bytes: bool = False) -> Sorter:
    """Sort the entries that `fill` adds. It is called twice, and must end with `flush`."""
    offsets, waiting, none = np.zeros(buckets + 2, np.int64), record(Waiting), np.empty(0, "u1")
    fill(Sorter(offsets[2:], np.empty(0, "u4"), none, waiting))
    count = np.cumsum(offsets, out=offsets)[-1]
    values, own = np.empty(count, "u4"), np.zeros(padded(count), "u1") if has_bytes else none
    fill(Sorter(offsets[1:], values, own, waiting))
    # Positions are 32-bit, but a large index can have more entries than that.
    return Sorter(offsets[:-1].astype("u4" if count < 1 << 32 else "i8"), values, own, waiting)


@leaf
def add(sorter: Sorter, bucket: int, value: int, byte: int) -> None:
    waiting = sorter.waiting
    at = np.uint64(waiting.count)
    waiting.bucket[at], waiting.value[at], waiting.byte[at] = bucket, value, byte
    prefetch(sorter.offsets, bucket)
    waiting.count += 1
    if waiting.count == _AT_ONCE:
        flush(sorter)


@inner
def flush(sorter: Sorter) -> None:
    """Count or place the entries that wait."""
    offsets, values, own, waiting = sorter
    count, waiting.count = np.uint64(waiting.count), 0
    for at in range(count):
        bucket = np.uint64(waiting.bucket[at])
        waiting.bucket[at] = offsets[bucket]
        offsets[bucket] += 1
    if not len(values):
        return
    for at in range(count):
        ahead = waiting.bucket[at + np.uint64(_AHEAD)]
        prefetch(values, ahead)
        values[np.uint64(waiting.bucket[at])] = waiting.value[at]
        if len(own):
            prefetch(own, ahead)
            own[np.uint64(waiting.bucket[at])] = waiting.byte[at]

"""Searching, selecting and sorting a few hundred numbers, with few unpredictable branches.

The items are distinct integers, such as those of `heap.pack`, in arrays that are `padded`.
"""

import numpy as np

from ptmdb.search.kernels.instructions import choose, count_bits
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import LANES, bits_of, load, store
from ptmdb.search.kernels.records import Array

_LOWEST = -(1 << 63)


@leaf
def last_not_above(ordered: Array, value: float) -> int:
    """The index of the last element of an ascending array that is at most `value`, or -1."""
    low, size = -1, len(ordered) + 1
    while size > 1:
        half = size >> 1
        low = choose(ordered[np.uint64(low + half)] <= value, low + half, low)
        size -= half
    return low


@leaf
def _count_above(items: Array, count: int, value: int) -> int:
    above = 0
    for first in range(0, count, LANES):
        above += count_bits(bits_of(load(items, first) > value))
    return above


@inner
def keep_highest(items: Array, count: int, most: int) -> int:
    """Move the `most` highest of items[:count] to the front, in their order. Returns how many."""
    if count <= most:
        return count
    store(items, count, _LOWEST)
    low = high = items[0]
    for item in items[:count]:
        low, high = min(low, item), max(high, item)
    above, middle = count, low
    while above != most and low < high:  # a bisection for the value that just so many exceed
        middle = low + (high - low >> 1)
        above = _count_above(items, count, middle)
        low, high = choose(above > most, middle + 1, low), choose(above > most, high, middle)
    kept = 0
    for i in range(count):
        item = items[np.uint64(i)]
        items[np.uint64(kept)] = item
        kept += item > middle
    return min(kept, most)


@inner
def sort_highest_first(items: Array, count: int, out: Array) -> None:
    """Write items[:count] to `out`, each at the place that the number of higher ones gives."""
    store(items, count, _LOWEST)
    for item in items[:count]:
        out[np.uint64(_count_above(items, count, item))] = item

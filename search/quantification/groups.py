"""Joins and groups over arrays, and robust curves, which all of quantification uses.

Records are picked with `take` in this package, which is several times as quick as indexing them.
"""

import numpy as np

from ptmdb.search.kernels.records import Array

_SD_PER_MAD = 1.4826
_MOST_KNOTS = 100
_SPARSEST = 16  # possible values to an element, up to which marking them beats sorting


def pairs_within(values: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Each query and each of the ascending `values` between its bounds, as two index arrays."""
    first = np.searchsorted(values, low)
    counts = np.maximum(np.searchsorted(values, high, "right") - first, 0)
    query = np.repeat(np.arange(len(first)), counts)
    return query, np.arange(len(query)) + (first - np.cumsum(counts) + counts)[query]


def best_of_each(group: Array, *scores: Array) -> Array:
    """The index of the highest score in each group, in order of group.

    Later scores break ties, and then the first index wins.
    """
    number, count = _ranks(group)
    left = np.arange(len(number))
    for score in scores:
        own, value, top = number[left], score[left].astype(np.float64), np.full(count, np.nan)
        np.fmax.at(top, own, value)
        left = left[(value == top[own]) | np.isnan(top)[own]]
    first = np.full(count, len(number))
    np.minimum.at(first, number[left], left)
    return first


def numbered(first: Array, *others: Array) -> Array:
    """A number for each element, from 0 and in order of the keys, that is equal where all are."""
    number, _ = _ranks(first)
    for key in others:
        own, count = _ranks(key)
        number, _ = _ranks(number * count + own)
    return number


def _ranks(key: Array) -> tuple[Array, int]:
    """Each element's place among the distinct values, and their number."""
    if key.dtype.kind == "i" and len(key):
        low, high = int(key.min()), int(key.max())
        if high - low < _SPARSEST * len(key):
            step, is_used = key.astype(np.int64) - low, np.zeros(high - low + 1, np.bool_)
            is_used[step] = True
            used, places = np.flatnonzero(is_used), np.empty(len(is_used), np.int64)
            places[used] = np.arange(len(used))
            return places[step], len(used)
    distinct, places = np.unique(key, return_inverse=True)
    return places, len(distinct)


def clustered(group: Array, value: Array, reach: Array) -> Array:
    """Like `numbered`, with each group cut between neighbouring values that are out of reach."""
    order = np.argsort(numbered(group, value) * len(group) + np.arange(len(group)))
    before, after = order[:-1], order[1:]
    is_new = np.zeros(len(order), np.bool_)
    is_new[1:] = value[after] - value[before] > np.maximum(reach[before], reach[after])
    is_new[1:] |= group[after] != group[before]
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


def group_sums(group: Array, values: Array) -> Array:
    """For each element, the sum over its group."""
    return np.asarray(np.bincount(group, values)[group])


def spread(errors: Array) -> float:
    """The standard deviation about zero, unmoved by outliers."""
    return _SD_PER_MAD * float(np.median(np.abs(errors)))


def trend(x: Array, y: Array, at: Array) -> Array:
    """A running median of y over x, read off `at`. It is level beyond its first and last knot.

    Both the knots and the points behind each grow as the root of the number of points.
    """
    knots = min(max(int(np.sqrt(len(x)) / 2), 1), _MOST_KNOTS)
    # Rows of equal length that cover the points evenly, so that one call finds all the medians.
    size = -(-len(x) // knots)
    starts = np.linspace(0, len(x) - size, knots).astype(np.int64)
    bins = np.argsort(x, kind="stable")[starts[:, None] + np.arange(size)]
    return np.asarray(np.interp(at, np.median(x[bins], 1), np.median(y[bins], 1)))

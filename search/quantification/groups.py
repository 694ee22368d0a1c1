"""Joins and groups over arrays, and robust curves, which all of quantification uses."""

import numpy as np

from ptmdb.search.kernels.records import Array

_SD_PER_MAD = 1.4826
_MOST_KNOTS = 100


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
    order = np.lexsort((*(-score.astype(np.float64) for score in reversed(scores)), group))
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = group[order[1:]] != group[order[:-1]]
    return np.asarray(order[is_first])


def numbered(*keys: Array) -> Array:
    """A number for each element, from 0, that is equal where all the keys are."""
    order = np.lexsort(keys[::-1])
    is_new = np.zeros(len(order), np.bool_)
    for key in keys:
        is_new[1:] |= key[order[1:]] != key[order[:-1]]
    return _by_element(order, is_new)


def clustered(group: Array, value: Array, reach: Array) -> Array:
    """Like `numbered`, with each group cut between neighbouring values that are out of reach."""
    order = np.lexsort((value, group))
    before, after = order[:-1], order[1:]
    is_new = np.zeros(len(order), np.bool_)
    is_new[1:] = value[after] - value[before] > np.maximum(reach[before], reach[after])
    is_new[1:] |= group[after] != group[before]
    return _by_element(order, is_new)


def _by_element(order: Array, is_new: Array) -> Array:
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

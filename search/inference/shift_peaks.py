"""Finds shift peaks: the masses that recur among shifts, each measured with its own precision.

Shifts arrive as a histogram whose cells are keyed by 16 * bin + level. The level stands for a
standard error of FINEST_SD * 2**level, and a bin is half that wide. Level 0 holds the shifts that
a search set to a catalogue mass. The store's `mass_key` macro computes the same keys.

A cell seeds a shift peak if more shifts lie near it than the background of scattered shifts
explains. Seeds are taken from the densest down, and each claims the unclaimed cells around it.
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array

FINEST_SD = 0.0005  # Da
_LEVELS = 16  # that a key has room for
REACH = 3.5  # standard errors that a shift peak spans on each side
_TAIL_REACHES = 3  # how many times further its tail spans
_CHANCE = 0.01  # of so many background shifts falling together
_SURROUNDINGS = 10.0  # Da on each side, in which the background is counted
_OCCUPIED = 0.25  # the share of each Da that masses of molecules crowd into
_SHOULDER = 0.25  # a cluster in a shift peak's tail needs this share of its size to stand apart
_REFITS = 3  # of a shift peak's centre and spread
_LEAST_WEIGHTED_SD = 4 * FINEST_SD  # so that a few very precise shifts do not decide a centre
_FEWEST_FOR_SPREAD = 10  # measured shifts; fewer are taken at their stated errors
_MOST_SPREAD = 2.5  # so that a shift peak cannot grow to swallow its neighbours
_MEAN_ABSOLUTE_ERROR = 0.8  # of a normal distribution, in standard deviations: sqrt(2 / pi)
_LEAST_EXPECTED = 1e-9  # keeps a logarithm finite


class Cells(NamedTuple):
    """The histogram of accepted shifts. Each array has one element for each cell."""

    key: Array
    mass: Array  # the mean of its shifts, in Da
    shifts: Array  # how many


class Peak(NamedTuple):
    """A shift peak."""

    mass: float  # Da
    spread: float  # of the measured masses, in units of their stated errors; at least 1
    shifts: int
    width: float  # in Da on each side, for its typical shift
    is_catalogued: bool  # the searches set half of its shifts to one catalogue mass


def find_peaks(cells: Cells) -> list[Peak]:
    """The shift peaks, in order of mass."""
    order = np.lexsort((cells.key, cells.mass))
    mass, count, level = cells.mass[order], cells.shifts[order], cells.key[order] % _LEVELS
    sd = FINEST_SD * 2.0**level
    running = np.append(0, np.cumsum(count))

    def within(centre: Array, width: Array) -> Array:
        """The number of shifts within `width` Da of each centre."""
        stop = np.searchsorted(mass, centre + width, "right")
        return np.asarray(running[stop] - running[np.searchsorted(mass, centre - width)])

    support = within(mass, 2 * sd)
    seeds = np.flatnonzero(support >= 2)
    seeds = seeds[np.argsort(-support[seeds] / np.sqrt(sd[seeds]), kind="stable")]
    # A cell adds at most two shifts to the background, so that one peak does not hide the next.
    background = np.append(0, np.cumsum(np.minimum(count, 2) * (level > 0)))
    ends = [np.searchsorted(mass, mass[seeds] + side * _SURROUNDINGS) for side in (-1, 1)]
    expected = (
        (background[ends[1]] - background[ends[0]])
        / (2 * _SURROUNDINGS * _OCCUPIED)
        * 4
        * sd[seeds]
    )
    is_exact = (level[seeds] == 0) & (count[seeds] >= 2)
    seeds = seeds[is_exact | (_surprise(support[seeds] - 1, expected) > -math.log(_CHANCE))]

    free = np.ones(len(mass), np.bool_)
    tail_of = np.zeros(len(mass))  # the size of a peak in whose tail a cell lies
    by_level = [np.flatnonzero(level == value) for value in np.unique(level)]
    sorted_levels = [(cell, mass[cell], float(sd[cell[0]])) for cell in by_level]

    def around(centre: float, reach: float) -> Array:
        """The cells that lie within `reach` of their own standard errors from the centre."""
        pieces = []
        for cell, masses, error in sorted_levels:
            low, high = masses.searchsorted((centre - reach * error, centre + reach * error))
            pieces.append(cell[low:high])
        return np.concatenate(pieces)

    peaks = []
    for seed in seeds.tolist():
        if not free[seed]:
            continue
        centre, spread = float(mass[seed]), 1.0
        for _ in range(_REFITS):
            members = around(centre, REACH * spread)
            members = members[free[members]]
            if not len(members):
                break
            centre, is_catalogued = _centre(
                mass[members], sd[members], count[members], level[members]
            )
            spread = _spread(
                mass[members] - centre, sd[members], count[members] * (level[members] > 0)
            )
        size = int(count[members].sum())
        if size < 2 or (not is_catalogued and size < _SHOULDER * tail_of[seed]):
            continue
        free[members] = False
        tail = around(centre, _TAIL_REACHES * REACH * spread)
        tail_of[tail] = np.maximum(tail_of[tail], size)
        width = REACH * spread * float(count[members] @ sd[members]) / size
        peaks.append(Peak(centre, spread, size, width, is_catalogued))
    return sorted(peaks)


def assign(peaks: list[Peak], levels: Array) -> tuple[Array, Array]:
    """Every key of these levels that falls in a peak, and the index of its likeliest peak."""
    if not peaks:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    centre, spread, size, *_ = (
        np.array(values)[:, None, None] for values in zip(*peaks, strict=True)
    )
    level = np.asarray(levels, np.int64)[None, :, None]
    sd = FINEST_SD * 2.0**level
    spread = np.where(level == 0, 1.0, spread)
    steps = math.ceil(2 * REACH * spread.max()) + 1
    bins = np.rint(2 * centre / sd).astype(np.int64) + np.arange(-steps, steps + 1)
    z = (bins * sd / 2 - centre) / (sd * spread)
    inside = np.abs(z) <= REACH + 0.25  # a bin's own half width
    keys, owners = (_LEVELS * bins + level)[inside], np.nonzero(inside)[0]
    # A catalogue mass belongs to the nearest peak, and a measured one to the likeliest.
    likelihood = (np.log(size / spread) * (level > 0) - z**2 / 2)[inside]
    order = np.lexsort((-likelihood, keys))
    first = order[np.unique(keys[order], return_index=True)[1]]
    return keys[first], owners[first]


def _centre(mass: Array, sd: Array, count: Array, level: Array) -> tuple[float, bool]:
    """A shift peak's mass, and whether that is a catalogue mass, as half of its shifts have."""
    exact = count * (level == 0)
    if 2 * exact.max() >= count.sum():
        return float(mass[exact.argmax()]), True
    weight = count / np.maximum(sd, _LEAST_WEIGHTED_SD) ** 2
    return float(weight @ mass / weight.sum()), False


def _spread(error: Array, sd: Array, count: Array) -> float:
    """How many times wider the masses scatter than their stated errors say."""
    if count.sum() < _FEWEST_FOR_SPREAD:
        return 1.0
    return min(
        max(float(count @ np.abs(error / sd) / count.sum()) / _MEAN_ABSOLUTE_ERROR, 1.0),
        _MOST_SPREAD,
    )


def _surprise(seen: Array, expected: Array) -> Array:
    """-ln P(a Poisson count is at least `seen`), by the Chernoff bound."""
    expected = np.maximum(expected, _LEAST_EXPECTED)
    seen = np.maximum(seen, expected)
    return np.asarray(seen * np.log(seen / expected) - seen + expected)

"""Finding the masses that recur among shifts, each measured with its own precision.

Shifts are counted in cells. A cell's key is 16 * bin + level, where the level stands for a
standard error of FINEST_SD * 2**level and a bin is half as wide. Level 0 holds the shifts that
a search set to a catalogue mass. The store's `mass_key` computes the same keys.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

FINEST_SD = 0.0005  # Da
_REACH = 3.5  # standard errors that a peak spans on each side
_CHANCE = 0.01  # of so many strays falling together
_SURROUNDINGS = 10.0  # Da on each side, in which strays are counted
_OCCUPIED = 0.25  # the share of each Da that masses of molecules crowd into
_SHOULDER = 0.25  # a cluster under this share of a peak just beside it is that peak's tail


class Cells(NamedTuple):
    """The accepted shifts, by key."""

    key: Array
    mass: Array  # their mean
    shifts: Array


class Peak(NamedTuple):
    mass: float
    spread: float  # of the measured masses, in units of their stated errors; at least 1
    shifts: int
    width: float  # in Da on each side, for its typical shift


def find_peaks(cells: Cells) -> list[Peak]:
    """The peaks in order of mass. The densest place is taken first, and claims its shifts."""
    order = np.lexsort((cells.key, cells.mass))
    mass, count, level = cells.mass[order], cells.shifts[order], cells.key[order] % 16
    sd = FINEST_SD * 2.0**level
    running = np.append(0, np.cumsum(count))

    def within(centre: Any, width: Any) -> Any:
        stop = np.searchsorted(mass, centre + width, "right")
        return running[stop] - running[np.searchsorted(mass, centre - width)]

    support = within(mass, 2 * sd)
    seeds = np.flatnonzero(support >= 2)
    seeds = seeds[np.argsort(-support[seeds] / np.sqrt(sd[seeds]), kind="stable")]
    # Only cells with little company count as strays, so that one peak does not hide the next.
    lone = np.append(0, np.cumsum(np.minimum(count, 2) * (level > 0)))
    ends = [np.searchsorted(mass, mass[seeds] + side * _SURROUNDINGS) for side in (-1, 1)]
    expected = (lone[ends[1]] - lone[ends[0]]) / (2 * _SURROUNDINGS * _OCCUPIED) * 4 * sd[seeds]
    is_exact = (level[seeds] == 0) & (count[seeds] >= 2)
    seeds = seeds[is_exact | (_surprise(support[seeds] - 1, expected) > -math.log(_CHANCE))]

    free = np.ones(len(mass), np.bool_)
    shaded = np.zeros(len(mass))  # the size of a peak in whose tail a cell lies
    by_level = [np.flatnonzero(level == value) for value in np.unique(level)]
    ladders = [(cell, mass[cell], float(sd[cell[0]])) for cell in by_level]

    def around(centre: float, reach: float) -> Array:
        pieces = []
        for cell, masses, error in ladders:
            low, high = masses.searchsorted((centre - reach * error, centre + reach * error))
            pieces.append(cell[low:high])
        return np.concatenate(pieces)

    peaks = []
    for seed in seeds.tolist():
        if not free[seed]:
            continue
        centre, spread = float(mass[seed]), 1.0
        for _ in range(3):
            members = around(centre, _REACH * spread)
            members = members[free[members]]
            if not len(members):
                break
            centre, is_set = _centre(mass[members], sd[members], count[members], level[members])
            spread = _spread(
                mass[members] - centre, sd[members], count[members] * (level[members] > 0)
            )
        size = int(count[members].sum())
        if size < 2 or (not is_set and size < _SHOULDER * shaded[seed]):
            continue
        free[members] = False
        tail = around(centre, 3 * _REACH * spread)
        shaded[tail] = np.maximum(shaded[tail], size)
        width = _REACH * spread * float(count[members] @ sd[members]) / size
        peaks.append(Peak(centre, spread, size, width))
    return sorted(peaks)


def assign(peaks: list[Peak], levels: Array) -> tuple[Array, Array]:
    """Every key of these levels that falls in a peak, and the index of its likeliest peak."""
    if not peaks:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    centre, spread, size, _ = (
        np.array(values)[:, None, None] for values in zip(*peaks, strict=True)
    )
    level = np.asarray(levels, np.int64)[None, :, None]
    sd = FINEST_SD * 2.0**level
    spread = np.where(level == 0, 1.0, spread)
    steps = math.ceil(2 * _REACH * spread.max()) + 1
    bins = np.rint(2 * centre / sd).astype(np.int64) + np.arange(-steps, steps + 1)
    z = (bins * sd / 2 - centre) / (sd * spread)
    inside = np.abs(z) <= _REACH + 0.25  # a bin's own half width
    keys, owners = (16 * bins + level)[inside], np.nonzero(inside)[0]
    # A catalogue mass belongs to the nearest peak, and a measured one to the likeliest.
    likelihood = (np.log(size / spread) * (level > 0) - z**2 / 2)[inside]
    order = np.lexsort((-likelihood, keys))
    first = order[np.unique(keys[order], return_index=True)[1]]
    return keys[first], owners[first]


def _centre(mass: Array, sd: Array, count: Array, level: Array) -> tuple[float, bool]:
    exact = count * (level == 0)
    if 2 * exact.max() >= count.sum():
        return float(mass[exact.argmax()]), True
    weight = count / np.maximum(sd, 4 * FINEST_SD) ** 2
    return float(weight @ mass / weight.sum()), False


def _spread(error: Array, sd: Array, count: Array) -> float:
    if count.sum() < 10:
        return 1.0
    # The mean absolute error of a normal distribution is 0.8 of its standard deviation.
    return min(max(float(count @ np.abs(error / sd) / count.sum()) / 0.8, 1.0), 2.5)


def _surprise(seen: Array, expected: Array) -> Array:
    """Chernoff's bound on -ln P(at least `seen`) for a Poisson count."""
    expected = np.maximum(expected, 1e-9)
    seen = np.maximum(seen, expected)
    return np.asarray(seen * np.log(seen / expected) - seen + expected)

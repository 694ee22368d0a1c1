"""Centroiding: recognises profile spectra, and reduces them to peaks."""

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.spectra.record import Peaks

_WIDEST_STEP = 0.4  # m/z between the points of an ion trap's fastest scan
_CROWDED_STEP = 0.15  # below the spacing of isotopes up to charge 6
_NEIGHBOURS = 8  # steps on either side that tell a gap from a step
_FEWEST_POINTS = 50  # to overrule a file that does not call a spectrum profile
# The cells of a frame's grid, as shares of m/z and mobility: about half a timsTOF peak's width.
_MZ_CELL, _MOBILITY_CELL = 15e-6, 0.01
_COLUMNS = 2**16  # more than there can be mobility cells


def are_crowded(steps: NDArray[np.float64], counts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """A quick test of many spectra at once: whose points are dense enough to be profile data?

    `steps` has the m/z distance of each point from the one before it, for all spectra end to end,
    and `counts` the number of points in each spectrum. Returns one flag for each spectrum.
    """
    close = np.searchsorted(np.flatnonzero(steps < _CROWDED_STEP), np.cumsum(counts))
    return (counts >= _FEWEST_POINTS) & (np.diff(close, prepend=0) > 0.6 * counts)


def is_profile(mz: NDArray[np.float64], stated: bool | None) -> bool:
    """Whether a spectrum is profile data, judged by the even spacing of its sorted m/z values.

    `stated` is what the file claims, or None. Files are often wrong, so it only sets how much
    evidence is needed.
    """
    if len(mz) < (3 if stated else _FEWEST_POINTS):
        return False
    steps = np.diff(mz)
    small, large = np.minimum(steps[1:], steps[:-1]), np.maximum(steps[1:], steps[:-1])
    even = (large < 1.2 * small) & (large < (_WIDEST_STEP if stated else _CROWDED_STEP))
    return bool(even.mean() > (0.2 if stated else 0.6 if stated is None else 0.8))


def centroid(
    mz: NDArray[np.float64], intensity: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The m/z and height of each peak in a profile spectrum that is sorted by m/z.

    The height is that of the apex, and the m/z is the weighted mean of the points above half
    height.
    """
    steps = np.diff(mz)
    # Exporters omit the flat stretches, so a step well above the nearby ones is a gap.
    # Steps grow with m/z, so those of a distant peak are no guide.
    sizes = np.where(steps > 0, steps, np.inf)
    finest = sizes.copy()
    for lag in range(1, _NEIGHBOURS + 1):
        is_near = mz[lag:-1] < 1.1 * mz[: -1 - lag]
        np.minimum(finest[lag:], sizes[:-lag], out=finest[lag:], where=is_near)
        np.minimum(finest[:-lag], sizes[lag:], out=finest[:-lag], where=is_near)
    joined = steps <= np.minimum(2.5 * finest, _WIDEST_STEP)
    # Smoothing keeps the noise on top of a peak from splitting it.
    smooth = 2 * intensity
    smooth[1:] += intensity[:-1] * joined
    smooth[:-1] += intensity[1:] * joined
    rises = smooth[1:] > smooth[:-1]
    opens = np.concatenate(([True], ~joined | (intensity[:-1] == 0)))
    opens[2:] |= rises[1:] & ~rises[:-1] & ~opens[1:-1]
    starts = np.flatnonzero(opens)
    height = np.maximum.reduceat(intensity, starts)
    weight = np.maximum(intensity - height[np.cumsum(opens) - 1] / 2, 0)
    real = height > 0
    centre = np.add.reduceat(weight * mz, starts)[real] / np.add.reduceat(weight, starts)[real]
    return centre, height[real]


def is_peak(mz: NDArray[np.float64], intensity: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which points are possible peaks. Heights must stay finite and above zero as 32-bit floats."""
    return (mz > 0) & (mz < 1e6) & (intensity > 1e-37) & (intensity < 1e38)


def in_order(
    mz: NDArray[np.float64], intensity: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Points by ascending m/z, and those of one m/z by ascending height."""
    if (mz[1:] > mz[:-1]).all():
        return mz, intensity
    order = np.lexsort((intensity, mz))
    return mz[order], intensity[order]


def of_scan(mz: NDArray[np.float64], intensity: NDArray[np.float64], stated: bool | None) -> Peaks:
    """A scan's centroids by ascending m/z, whether it is profile data or not (see `is_profile`)."""
    sound = is_peak(mz, np.where(intensity == 0, 1.0, intensity))
    mz, intensity = in_order(mz[sound], intensity[sound])
    if is_profile(mz, stated):
        return Peaks(*centroid(mz, intensity))
    return Peaks(mz[intensity > 0], intensity[intensity > 0])


def of_frame(
    mz: NDArray[np.float64], intensity: NDArray[np.float64], mobility: NDArray[np.float64]
) -> Peaks:
    """The peaks of an ion mobility frame by ascending m/z, each summed over its points.

    Points are binned on a grid, and each cell joins its highest neighbour, up to an apex.
    """
    sound = is_peak(mz, intensity) & (mobility >= 0) & (mobility < 1e6)
    mz, intensity, mobility = mz[sound], intensity[sound], mobility[sound]
    rows = np.floor(np.log(mz) / _MZ_CELL).astype(np.int64)
    columns = np.floor(np.log(np.maximum(mobility, 1e-6)) / _MOBILITY_CELL).astype(np.int64)
    cells, cell_of = np.unique(rows * _COLUMNS + columns, return_inverse=True)
    height = np.bincount(cell_of, intensity, len(cells))
    apex = np.arange(len(cells))
    for step in (1, _COLUMNS - 1, _COLUMNS, _COLUMNS + 1):
        after = np.searchsorted(cells, cells + step).clip(max=len(cells) - 1)
        before = np.flatnonzero(cells[after] == cells + step)
        after = after[before]
        rises = height[after] >= height[apex[before]]
        apex[before[rises]] = after[rises]
        falls = height[before] > height[apex[after]]
        apex[after[falls]] = before[falls]
    while (apex[apex] != apex).any():
        apex = apex[apex]
    sums = [np.bincount(apex[cell_of], intensity * values) for values in (1, mz, mobility)]
    total, mz, mobility = (values[sums[0] > 0].astype(np.float64) for values in sums)
    order = np.argsort(mz / total, kind="stable")
    return Peaks((mz / total)[order], total[order], (mobility / total)[order])

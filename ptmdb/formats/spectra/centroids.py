"""Centroiding: recognises profile spectra, and reduces them to peaks."""

import numpy as np
from numpy.typing import NDArray

_WIDEST_STEP = 0.4  # m/z between the points of an ion trap's fastest scan
_CROWDED_STEP = 0.15  # below the spacing of isotopes up to charge 6
_NEIGHBOURS = 8  # steps on either side that tell a gap from a step
_FEWEST_POINTS = 50  # to overrule a file that does not call a spectrum profile


def are_crowded(
    mz: NDArray[np.float64], owner: NDArray[np.int64], counts: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """A quick test of many spectra at once: whose points are dense enough to be profile data?

    `mz` has the points of all spectra end to end, `owner` the spectrum of each point, and `counts`
    the number of points in each spectrum. Returns one flag for each spectrum.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        close = np.bincount(owner[1:][np.diff(mz) < _CROWDED_STEP], minlength=len(counts))
    return (counts >= _FEWEST_POINTS) & (close > 0.6 * counts)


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

"""Telling glycopeptides by their oxonium ions, the sugars that collisions break off."""

import numpy as np

from ptmdb.search.chemistry.glycans import HEXNAC_OXONIUM, OTHER_OXONIUM
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.spectra.accuracy import Tolerance, is_high_resolution
from ptmdb.search.spectra.peaks import Peaks

# By whether the resolution is high: the intensity rank within which they count, and how many must
# be there beside HexNAc's. At low resolution 204.1 is also y2 of GK. Judgements.
_WITHIN_RANK = {True: 30, False: 12}
_OTHERS = {True: 1, False: 3}


def find_oxonium_ions(peaks: Peaks, tolerance: Tolerance) -> tuple[Array, Array]:
    """Whether each spectrum is a glycopeptide's, and whether each peak is an oxonium ion of one."""
    count, is_high = len(peaks.offsets) - 1, is_high_resolution(tolerance)
    mz, ions = peaks.peaks["mz"], np.sort([HEXNAC_OXONIUM, *OTHER_OXONIUM])
    reach, is_ion = tolerance.at(2 * HEXNAC_OXONIUM), np.zeros(len(mz), bool)
    # Few spectra have the HexNAc ion, so only their peaks are looked up.
    is_near = (mz >= HEXNAC_OXONIUM - reach) & (mz <= HEXNAC_OXONIUM + reach)
    numbers = np.unique(np.searchsorted(peaks.offsets, np.flatnonzero(is_near), "right") - 1)
    own, rank = np.nonzero(np.arange(MAX_PEAKS) < np.diff(peaks.offsets)[numbers, None])
    spectrum, found = numbers[own], peaks.offsets[numbers[own]] + rank
    nearest = ions[np.searchsorted((ions[1:] + ions[:-1]) / 2, mz[found])]
    is_match = np.abs(mz[found] - nearest) <= reach
    is_counted = is_match & (rank < _WITHIN_RANK[is_high])
    hexnac = np.bincount(spectrum, is_counted & (nearest == HEXNAC_OXONIUM), count)
    others = np.bincount(spectrum, is_counted, count) - hexnac
    is_glycopeptide = (hexnac > 0) & (others >= _OTHERS[is_high])
    is_ion[found] = is_match & is_glycopeptide[spectrum]
    return is_glycopeptide, is_ion

"""Telling glycopeptides by their oxonium ions, the sugars that collisions break off."""

import numpy as np

from ptmdb.search.chemistry.glycans import HEXNAC_OXONIUM, OTHER_OXONIUM
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.accuracy import Tolerance, is_high_resolution
from ptmdb.search.spectra.peaks import Peaks

# By whether the resolution is high: the intensity rank within which they count, and how many must
# be there beside HexNAc's. At low resolution 204.1 is also y2 of GK. Judgements.
_WITHIN_RANK = {True: 30, False: 12}
_OTHERS = {True: 1, False: 3}


def find_oxonium_ions(peaks: Peaks, tolerance: Tolerance) -> tuple[Array, Array]:
    """Whether each spectrum is a glycopeptide's, and whether each peak is an oxonium ion of one."""
    count, is_high = len(peaks.offsets) - 1, is_high_resolution(tolerance)
    spectrum = np.repeat(np.arange(count), np.diff(peaks.offsets))
    mz = peaks.peaks["mz"][: len(spectrum)]
    ions = np.sort([HEXNAC_OXONIUM, *OTHER_OXONIUM])
    # Few spectra have the HexNAc ion, so only their peaks are looked up.
    reach, is_ion = tolerance.at(2 * HEXNAC_OXONIUM), np.zeros(len(mz), bool)
    has_hexnac = np.bincount(spectrum[np.abs(mz - HEXNAC_OXONIUM) <= reach], minlength=count) > 0
    found = np.flatnonzero(has_hexnac[spectrum])
    nearest = ions[np.searchsorted((ions[1:] + ions[:-1]) / 2, mz[found])]
    is_ion[found] = np.abs(mz[found] - nearest) <= reach
    is_high_ion = is_ion[found] & (found - peaks.offsets[spectrum[found]] < _WITHIN_RANK[is_high])
    found, nearest = found[is_high_ion], nearest[is_high_ion]
    hexnac = np.bincount(spectrum[found], nearest == HEXNAC_OXONIUM, count)
    others = np.bincount(spectrum[found], minlength=count) - hexnac
    is_glycopeptide = (hexnac > 0) & (others >= _OTHERS[is_high])
    return is_glycopeptide, is_ion & is_glycopeptide[spectrum]

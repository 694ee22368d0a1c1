"""Correcting the charge and isotope of precursors by the MS1 features that hold them."""

import numpy as np

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.batch import Spectra


def corrected_precursors(spectra: Spectra) -> tuple[Spectra, Array]:
    """The spectra with monoisotopic precursors, and how many isotopes each was moved down.

    A weak feature can have a false charge. So where the file states another, both are searched, at
    the file's m/z.
    """
    steps = np.zeros(spectra.size, np.int64)
    if not len(spectra.isolated):
        return spectra, steps
    is_own = spectra.isolated["precursor_isotope"] >= 0
    own, number = spectra.isolated[is_own], isolated_in(spectra)[is_own]
    charges, mz = spectra.charges.copy(), spectra.precursor_mz.copy()
    bit = (1 << own["charge"].astype(np.int64)).astype(charges.dtype)
    charges[number] |= bit
    steps[number] = np.where(charges[number] == bit, own["precursor_isotope"], 0)
    mz[number] -= steps[number] * ISOTOPE / own["charge"]
    return spectra._replace(precursor_mz=mz, charges=charges), steps


def isolated_in(spectra: Spectra) -> Array:
    """The number of the spectrum that each of `spectra.isolated` belongs to."""
    counts = np.diff(spectra.isolated_offsets)
    return np.repeat(np.arange(len(counts)), counts)

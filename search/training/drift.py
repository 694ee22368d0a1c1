"""The drift of precursor errors along a run, as when a lock mass is lost and found again.

It is a running median, which keeps a jump sharp. The numbers are judgements.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptmdb.search.kernels.records import Array

_EACH_WAY = 12  # PSMs
_FEWEST = 100
_WORTH = 0.75  # of the scatter that is left, for a drift to be believed


def fit_drift(numbers: Array, errors: Array, spectra: int) -> Array:
    """Each of a run's spectra's error, less the run's median; all 0 unless it really drifts.

    numbers, errors: (PSMs,) each confident spectrum's place in the run, and its relative error.
    """
    if len(numbers) < _FEWEST:
        return np.zeros(spectra)
    order = np.argsort(numbers, kind="stable")
    numbers, errors = numbers[order], errors[order] - np.median(errors)
    windows = sliding_window_view(np.pad(errors, _EACH_WAY, "reflect"), 2 * _EACH_WAY + 1)
    # Each error is predicted by its neighbours alone, or noise would be fitted too.
    predicted = np.median(np.delete(windows, _EACH_WAY, 1), 1)
    if np.mean(np.abs(errors - predicted)) > _WORTH * np.mean(np.abs(errors)):
        return np.zeros(spectra)
    return np.asarray(np.interp(np.arange(spectra), numbers, np.median(windows, 1)))

"""Finding the precursors of a run whose errors are too large for the usual window."""

from collections.abc import Callable

import numpy as np

from ptmdb.search.engine.batch import Batch
from ptmdb.search.engine.training import confident
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.accuracy import Tolerance, uncalibrated
from ptmdb.search.training.calibration import FEWEST_MATCHES

WIDE_PRECURSOR = Tolerance(1.2, "Da")
_WIDE_WINDOW_SAMPLE = 1500  # spectra of a run that the wide window is tried on


def try_wide_precursor_window(batch: Batch, search_closed: Callable[[Array, str], None]) -> None:
    """Try a wide window on the runs whose precursors do not gather inside the narrow one."""
    for number, run in enumerate(batch.runs):
        indices = np.flatnonzero(batch.run == number)
        narrow = np.intersect1d(indices, confident(batch))
        errors = batch.evidence["precursor_error"][narrow] / batch.evidence["peptide_mass"][narrow]
        if len(narrow) >= FEWEST_MATCHES:
            spread = np.median(np.abs(errors - np.median(errors)))
            if spread < run.precursor.at(1.0) / 4:
                continue
        sample = indices[:: len(indices) // _WIDE_WINDOW_SAMPLE + 1]
        before = np.isin(sample, narrow).sum()
        for tolerance in (WIDE_PRECURSOR, run.precursor):
            run.precursor = tolerance
            run.model["accuracy"] = uncalibrated(run.fragment, tolerance)
            search_closed(sample, "Measuring precursor errors")
            found = np.isin(sample, confident(batch)).sum()
            if found >= max(FEWEST_MATCHES, 1.2 * before):
                if len(sample) < len(indices):
                    search_closed(indices, "Closed search")
                break

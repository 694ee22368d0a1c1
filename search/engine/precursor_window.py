"""Finding the precursors of a run whose errors are too large for the usual window."""

from collections.abc import Callable

import numpy as np

from ptmdb.search.engine.batch import Batch
from ptmdb.search.engine.training import confident
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.accuracy import Tolerance, uncalibrated
from ptmdb.search.training.calibration import FEWEST_MATCHES

WIDE_PRECURSOR = Tolerance(1.2, "Da")
_FEWEST_PAIRS = 2  # a judgement


def try_wide_precursor_window(
    batch: Batch, sample: Array, search_closed: Callable[[Array, str], None]
) -> None:
    """Try a wide window on the runs whose precursors do not gather inside the narrow one.

    `sample` is the spectra that have been searched.
    """
    for number, run in enumerate(batch.runs):
        indices = sample[batch.run[sample] == number]
        narrow = np.intersect1d(indices, confident(batch))
        errors = batch.evidence["precursor_error"][narrow] / batch.evidence["peptide_mass"][narrow]
        if len(narrow) >= FEWEST_MATCHES:
            spread = np.median(np.abs(errors - np.median(errors)))
            if spread < run.precursor.at(1.0) / 4:
                continue
        before = _whole(batch, indices)
        for tolerance in (WIDE_PRECURSOR, run.precursor):
            run.precursor = tolerance
            run.model["accuracy"] = uncalibrated(run.fragment, tolerance)
            search_closed(indices, "Measuring precursor errors")
            if _whole(batch, indices) >= max(FEWEST_MATCHES, 1.2 * before):
                break


def _whole(batch: Batch, indices: Array) -> int:
    """How many confident PSMs have complementary ions, which vouch for the peptide's mass.

    In a wide window, other ends of a shifted peptide often fit the precursor by chance.
    """
    paired = batch.evidence["paired"][np.intersect1d(indices, confident(batch))]
    return int(np.count_nonzero(paired >= _FEWEST_PAIRS))

"""Training the instruments' models between two passes: each run's calibration, and the ion model.

The thresholds are judgements.
"""

import numpy as np

from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.training import confident
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.training import calibration
from ptmdb.search.training.annotation import PeakAnnotation, annotate
from ptmdb.search.training.ion_model import train_ion_model

_MOST_ANNOTATED = 3000  # PSMs of a batch that train the instruments' models
_FEWEST_PER_RUN = 300  # that a run may give, however many runs share that number


def train_instruments(batch: Batch) -> None:
    """Calibrate each run, and fit one ion model to the runs of each resolution."""
    indices = confident(batch)
    indices = indices[batch.best["coisolated_charge"][indices] == 0]
    most = max(_FEWEST_PER_RUN, _MOST_ANNOTATED // len(batch.runs))
    by_run = [indices[batch.run[indices] == number] for number in range(len(batch.runs))]
    sample = np.concatenate([own[:: len(own) // most + 1] for own in by_run])
    annotations = records(len(sample), PeakAnnotation)

    def task(chunk: Chunk) -> None:
        first = int(np.searchsorted(sample, chunk.indices[0]))
        out = annotations[first : first + len(chunk.indices)]
        annotate(
            model=chunk.model,
            queries=chunk.queries,
            numbers=chunk.numbers,
            peptidoforms=batch.best[chunk.indices],
            out=out,
            buffers=batch.scratch(scoring_buffers),
        )

    batch.map_chunks(sample, task)
    for number, run in enumerate(batch.runs):
        alike = [
            own for own, one in zip(by_run, batch.runs, strict=True) if one.source is run.source
        ]
        _calibrate(batch, number, np.concatenate(alike), annotations[batch.run[sample] == number])
    is_high = np.array([run.model.accuracy.is_high_resolution for run in batch.runs])
    for resolution in np.unique(is_high):
        ions = train_ion_model(annotations[is_high[batch.run[sample]] == resolution], resolution)
        for number in np.flatnonzero(is_high == resolution).tolist():
            batch.runs[number].model["ions"] = ions


def _calibrate(batch: Batch, number: int, indices: Array, annotations: Array) -> None:
    """Calibrate one run, and set the tolerances that were not given.

    `annotations` are for its fragments, and the confident PSMs at `indices` for its precursors.
    """
    run, acquisition = batch.runs[number], batch.acquisition
    accuracy = run.model.accuracy
    calibration.calibrate_fragments(accuracy, annotations)
    if acquisition.fragment is None and len(annotations) >= calibration.FEWEST_MATCHES:
        run.fragment = calibration.fragment_tolerance(accuracy)
        accuracy.fragment.tolerance[:] = run.fragment.line()
    # A rare shift was picked because it fits the precursor, so it says nothing of the errors.
    is_shift, known = shift_priors_of(batch.best[indices], batch.priors)
    is_known = (~is_shift | known["is_exact"] & known["is_common"]).all(1)
    is_plain = ~is_shift[:, 0]
    evidence = batch.evidence[indices[is_plain if is_plain.sum() >= 30 else is_known]]
    mass, error = evidence["peptide_mass"], evidence["precursor_error"]
    if calibration.calibrate_precursors(accuracy.precursor, mass, error):
        run.is_calibrated = True
        if acquisition.precursor is None:
            run.precursor = calibration.precursor_tolerance(accuracy)
            accuracy.precursor.tolerance[:] = run.precursor.line()

"""Training the instruments' models between two passes: each run's calibration, and the ion model.

The thresholds are judgements.
"""

import numpy as np

from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.runs import Acquisition, RunState
from ptmdb.search.engine.training import confident
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.kernels.records import Array, put, records, take
from ptmdb.search.limits import MAX_LENGTH, MAX_SHIFTS
from ptmdb.search.scoring.ions import SIDE
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.search.training import calibration
from ptmdb.search.training.annotation import PeakAnnotation
from ptmdb.search.training.drift import fit_drift
from ptmdb.search.training.ion_model import train_ion_model
from ptmdb.search.training.precursors import PrecursorFit, fit_precursors, fit_shifted_precursors

_SAMPLED = 2000  # the most spectra of a run in `calibration_sample`
_MOST_ANNOTATED = 3000  # PSMs of a batch that train the instruments' models
_FEWEST_PER_RUN = 300  # that a run may give, however many runs share that number
_ENOUGH_UNSHIFTED, _FEW_UNSHIFTED = 30, 0.2  # PSMs of a run, and a share of them
_ENOUGH_UNSHIFTED_IONS = 100


def calibration_sample(batch: Batch) -> Array:
    """Evenly spaced spectra of each run, which are searched first with wide tolerances."""
    by_run = [np.flatnonzero(batch.run == number) for number in range(len(batch.runs))]
    return np.concatenate([own[:: len(own) // _SAMPLED + 1] for own in by_run])


def train_instruments(batch: Batch) -> None:
    """Calibrate each run, and fit one ion model to the runs of each resolution."""
    indices = confident(batch)
    indices = indices[batch.best["coisolated_charge"][indices] == 0]
    most = max(_FEWEST_PER_RUN, _MOST_ANNOTATED // len(batch.runs))
    by_run = [indices[batch.run[indices] == number] for number in range(len(batch.runs))]
    sample = np.concatenate([own[:: len(own) // most + 1] for own in by_run])
    annotations = records(len(sample), PeakAnnotation)

    def task(chunk: Chunk) -> None:
        rows = np.searchsorted(sample, chunk.indices)
        put(annotations, rows, batch.annotate(chunk, take(batch.best, chunk.indices)))

    batch.map_chunks(sample, task)
    # The two resolutions of a mixed run share their precursors' analyser.
    alike = [
        [n for n, one in enumerate(batch.runs) if one.source is run.source] for run in batch.runs
    ]
    fits = [_fit_precursors(batch, np.concatenate([by_run[n] for n in own])) for own in alike]
    for number, (run, (fit, drift)) in enumerate(zip(batch.runs, fits, strict=True)):
        is_own = batch.run[sample] == number
        _calibrate_fragments(
            run, batch.acquisition, batch.best[sample[is_own]], annotations[is_own]
        )
        if fit:
            _calibrate_precursors(run, batch.acquisition, fit, drift)
    is_high = np.array([run.model.accuracy.is_high_resolution for run in batch.runs])
    for resolution in np.unique(is_high):
        ions = train_ion_model(annotations[is_high[batch.run[sample]] == resolution], resolution)
        for number in np.flatnonzero(is_high == resolution).tolist():
            batch.runs[number].model["ions"] = ions


def _calibrate_fragments(
    run: RunState, acquisition: Acquisition, peptidoforms: Array, annotations: Array
) -> None:
    """Calibrate from these PSMs' peaks, and set the tolerance unless it was given."""
    accuracy = run.model.accuracy
    if _are_nearly_all_shifted(peptidoforms):
        annotations = _without_shifted_ions(peptidoforms, annotations)
    calibration.calibrate_fragments(accuracy, annotations)
    if acquisition.fragment is None and len(annotations) >= calibration.FEWEST_MATCHES:
        run.fragment = calibration.fragment_tolerance(accuracy)
        accuracy.fragment.tolerance[:] = run.fragment.line()


def _are_nearly_all_shifted(peptidoforms: Array) -> bool:
    """As under a label that the search was not told of, which may then have a wrong name."""
    unshifted = np.count_nonzero(peptidoforms["shifts"] == 0)
    return bool(unshifted < min(_ENOUGH_UNSHIFTED, _FEW_UNSHIFTED * len(peptidoforms)))


def _without_shifted_ions(peptidoforms: Array, annotations: Array) -> Array:
    """The annotations of the fragments that carry no shift, unless those are too few."""
    sites = peptidoforms["site"]
    is_placed = (np.arange(MAX_SHIFTS) < peptidoforms["shifts"][:, None]) & (sites != UNPLACED)
    first = np.where(is_placed, sites, MAX_LENGTH + 1).min(1, keepdims=True)
    last = np.where(is_placed, sites, 0).max(1, keepdims=True)
    cleavage = annotations["cleavage"]
    unshifted = annotations.copy()
    unshifted["share"] *= np.where(SIDE[annotations["ion"]], cleavage >= last, cleavage < first)
    is_enough = np.count_nonzero(unshifted["share"]) >= _ENOUGH_UNSHIFTED_IONS
    return unshifted if is_enough else annotations


def _fit_precursors(batch: Batch, indices: Array) -> tuple[PrecursorFit | None, Array]:
    """The precursors' errors and each spectrum's drift, from the confident PSMs of one run."""
    if not len(indices):
        return None, np.zeros(0)
    numbers, before = batch.spectrum[indices], batch.runs[batch.run[indices[0]]].drift
    peptidoforms, evidence, run = (
        take(batch.best, indices),
        take(batch.evidence, indices),
        batch.run[indices],
    )
    is_shift, known = shift_priors_of(peptidoforms, batch.priors)
    shift, charge = np.where(is_shift, peptidoforms["mass"], 0).sum(1), peptidoforms["charge"]
    mass = evidence["peptide_mass"] + shift
    lines = np.array([one.model.accuracy.precursor.offset for one in batch.runs])[run]
    error = evidence["precursor_error"] + lines[:, 0] + lines[:, 1] * mass
    error += charge * np.array([one.mz_offset for one in batch.runs])[run] + before[numbers] * mass
    # A rare shift was picked because it fits the precursor, so it says nothing of the errors.
    is_known = (~is_shift | known["is_exact"] & known["is_common"]).all(1)
    is_used = ~is_shift[:, 0] if np.sum(~is_shift[:, 0]) >= _ENOUGH_UNSHIFTED else is_known
    drift = fit_drift(numbers[is_used], (error / mass)[is_used], len(before))
    error -= drift[numbers] * mass
    fit = fit_precursors(mass[is_used], charge[is_used], error[is_used])
    if _are_nearly_all_shifted(peptidoforms):
        return fit_shifted_precursors(mass, error + shift, fit), drift
    return fit, drift


def _calibrate_precursors(
    run: RunState, acquisition: Acquisition, fit: PrecursorFit, drift: Array
) -> None:
    """Apply a fit, and set the tolerance unless it was given."""
    accuracy = run.model.accuracy
    accuracy.precursor.offset[:] = fit.in_mass, fit.relative
    accuracy.precursor.scale[:] = 0.0, fit.scale
    stated = (run.queries.precursors["mz"] + run.mz_offset) / (1 - run.drift)
    run.queries.precursors["mz"] = stated * (1 - drift) - fit.in_mz
    run.mz_offset, run.drift, run.is_calibrated = fit.in_mz, drift, True
    if acquisition.precursor is None:
        run.precursor = calibration.precursor_tolerance(accuracy)
        accuracy.precursor.tolerance[:] = run.precursor.line()

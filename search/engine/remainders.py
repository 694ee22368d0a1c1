"""What is left of mixed spectra without their first peptide, to be searched for second peptides.

Each other MS1 feature in a spectrum's isolation window becomes the precursor of a copy of that
remainder, as for the second peptides of Andromeda (Cox et al. 2011). The thresholds are judgements.
"""

from dataclasses import replace

import numpy as np

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch
from ptmdb.search.engine.mixtures import unexplained_peaks
from ptmdb.search.engine.runs import FEWEST_PEAKS, RunState
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array, records, take
from ptmdb.search.limits import MAX_MASS, MAX_PRECURSOR_CHARGE
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.spectra.peaks import Peak

_LEAST_SHARE = 0.04  # of the window's intensity
_MOST_FEATURES = 2  # of one spectrum
_SAME_MZ = 0.02


def remainder_batch(batch: Batch) -> Batch | None:
    """The remainders of the spectra with confident PSMs, under a copy of the batch's priors."""
    chosen = [_other_features(batch, number) for number in range(len(batch.runs))]
    indices = np.unique(np.concatenate([first for first, _ in chosen]))
    is_left = unexplained_peaks(batch, indices)
    runs, firsts = [], []
    for run, (first, features) in zip(batch.runs, chosen, strict=True):
        own = is_left[np.searchsorted(indices, first)]
        is_rich = own.sum(1) >= FEWEST_PEAKS
        firsts.append(first[is_rich])
        runs.append(_copies(run, batch.spectrum[firsts[-1]], features[is_rich], own[is_rich]))
    if not sum(map(len, firsts)):
        return None
    priors = records(1, Priors)
    priors[0] = batch.priors
    remainders = Batch(
        runs,
        batch.acquisition,
        batch.space,
        batch.index,
        batch.catalogue,
        batch.pool,
        batch.progress,
        (priors[0], batch.seen),
    )
    remainders.first = np.concatenate(firsts)
    return remainders


def withdraw_unusual(remainders: Batch) -> None:
    """Keep only the PSMs that fit their feature with common shifts. Few peaks show no more."""
    best = remainders.best
    is_shift, known = shift_priors_of(best, remainders.priors)
    is_unusual = (best["coisolated_charge"] > 0) | (best["isotope"] != 0)
    remainders.withdraw(is_unusual | (is_shift & ~known["is_common"]).any(1))


def withdraw_repeats(batch: Batch, remainders: Batch) -> None:
    """Withdraw each second peptide that has no first, or repeats a better one of its spectrum."""
    first, second = batch.best[remainders.first], remainders.best
    is_repeat = (first["length"] == 0) | batch.are_same_stretch(first, second)
    at = np.flatnonzero(np.diff(remainders.first) == 0)
    at = at[batch.are_same_stretch(second[at], second[at + 1])]
    is_repeat[at + (second["score"][at] >= second["score"][at + 1])] = True
    remainders.withdraw(is_repeat)


def _other_features(batch: Batch, number: int) -> tuple[Array, Array]:
    """A run's strongest Isolated records that no PSM explains, and their spectra's indices."""
    run, indices = batch.runs[number], training.confident(batch)
    indices = indices[batch.run[indices] == number]
    index_of = np.full(len(run.queries.precursors), -1)
    index_of[batch.spectrum[indices]] = indices
    first, features = index_of[run.isolated_in], run.isolated
    is_other = (first >= 0) & (features["precursor_isotope"] < 0)
    is_other &= (features["share"] >= _LEAST_SHARE) & (features["charge"] <= MAX_PRECURSOR_CHARGE)
    is_other &= features["mz"] * features["charge"] < MAX_MASS
    first, features = first[is_other], features[is_other]
    mass = batch.evidence["peptide_mass"][first] + np.where(
        batch.best["shifts"][first], batch.best["delta"][first], 0
    )
    is_other = np.abs(mass / features["charge"] + PROTON - features["mz"]) > _SAME_MZ
    first, features = first[is_other], features[is_other]
    is_strong = np.arange(len(first)) - np.searchsorted(first, first) < _MOST_FEATURES
    return first[is_strong], features[is_strong]


def _copies(run: RunState, numbers: Array, features: Array, is_left: Array) -> RunState:
    """A run of these spectra with these features as precursors. `is_left` is (n, MAX_PEAKS)."""
    precursors = take(run.queries.precursors, numbers)
    peaks = records(int(is_left.sum()), Peak)
    _copy_peaks(run.queries.peaks, is_left, precursors, peaks)
    precursors["mz"] = features["mz"] * (1 - run.drift[numbers]) - run.mz_offset
    precursors["charges"] = 1 << features["charge"].astype(np.int64)
    precursors["own_peptide"], precursors["own_protein"] = 0, -1
    return replace(run, queries=Queries(precursors, peaks), searched=np.arange(len(numbers)))


@kernel
def _copy_peaks(peaks: Array, is_left: Array, precursors: Array, out: Array) -> None:
    """Copy the peaks that are left to `out`, and point the Precursor records at them."""
    written = 0
    for i in range(len(precursors)):
        precursor, first, total = precursors[i], written, 0.0
        for rank in range(precursor.peaks):
            if is_left[i, rank]:
                out[written] = peaks[precursor.first_peak + rank]
                written, total = written + 1, total + out[written].share
        for at in range(first, written):
            out[at].share /= total
        precursor.first_peak, precursor.peaks = first, written - first

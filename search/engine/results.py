"""The matches of a finished batch, with their error rates, as plain columns."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.engine.batch import KEPT_PEPTIDOFORMS, Batch
from ptmdb.search.engine.remainders import withdraw_repeats
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.fdr.peps import posterior_errors
from ptmdb.search.fdr.q_values import class_q_values
from ptmdb.search.index.places import find_places
from ptmdb.search.kernels.records import Array, join, take

# The least probability, among all explanations of its mass, at which a shift gets a common name,
# and a rare one. Judgements.
_SURE_NAME = 0.75, 0.95
_RUNNER_UP_WITHIN = 40  # nats of the best; a worse one is not reported
_SECOND_PEPTIDES_UP_TO = 0.1  # q-value; most features in a window give no peptide, and are not kept


class Results(NamedTuple):
    """The PSMs of a batch. Each array but `places` has one element for each."""

    run: Array  # its index in the batch
    spectrum: Array  # its number in the run
    rank: Array  # 1, or 2 for a second peptide; all the first come before those
    peptidoforms: Array  # (PSMs, KEPT_PEPTIDOFORMS), the best first, with the masses to report
    entries: Array  # (PSMs, MAX_SHIFTS) each shift's index in the catalogue; -1 for none
    losses: Array  # (PSMs, MAX_SHIFTS) Da, each named shift's neutral loss
    evidence: Array  # Evidence records
    classes: Array  # indices into CLASSES
    score: Array  # the log odds of being right
    is_near_miss: Array  # such a target counts as a decoy does, and has a q-value and PEP of 1
    q_value: Array
    pep: Array
    places: Array  # Place records in the target block, whose `peptide` is the index of a PSM


def collect_results(batch: Batch) -> Results:
    """The batch's PSMs, and after them its second peptides, which have error rates of their own."""
    first, remainders = _collect(batch), batch.remainders
    indices = np.flatnonzero(batch.best["length"])
    steps = np.concatenate([run.isotope_steps[run.searched] for run in batch.runs])[indices]
    best = first.peptidoforms[:, 0]
    best["isotope"] += steps * (best["coisolated_charge"] == 0)
    if not remainders:
        return first
    withdraw_repeats(batch, remainders)
    second = _collect(remainders)
    second.rank[:], second.peptidoforms["length"][:, 1:] = 2, 0
    second.spectrum[:] = batch.spectrum[remainders.first[remainders.best["length"] > 0]]
    second.peptidoforms["coisolated_charge"] = second.peptidoforms["charge"]
    is_kept = second.q_value <= _SECOND_PEPTIDES_UP_TO
    places = second.places[is_kept[second.places["peptide"]]]
    places["peptide"] = len(indices) + np.cumsum(is_kept)[places["peptide"]] - 1
    kept = (*(take(column, is_kept) for column in second[:-1]), places)
    return Results._make(join(both) for both in zip(first, kept, strict=True))


def _collect(batch: Batch) -> Results:
    """Rescore once more, name the shifts, estimate error rates and find each peptide's proteins."""
    indices = np.flatnonzero(batch.best["length"])
    _prefer_targets(batch, indices)
    batch.rescore()
    peptidoforms, evidence, score = (
        take(batch.peptidoforms, indices),
        take(batch.evidence, indices),
        batch.score[indices],
    )
    is_decoy, classes = batch.is_decoy[indices], batch.classes[indices]
    best = peptidoforms[:, 0]
    is_shift, known = shift_priors_of(best, batch.priors)
    least_share = np.where(known["is_common"] | known["is_substitution"], *_SURE_NAME)
    is_named = is_shift & known["is_exact"] & (evidence["name_share"] >= least_share)
    entries = np.where(is_named, known["entry"], -1)
    # The best measured of the unnamed shifts takes what the others leave of the whole.
    free = np.flatnonzero((is_shift & ~is_named).any(1) & (batch.priors.unknown > 0))
    slot = np.where(is_shift & ~is_named, best["sd"], np.inf)[free].argmin(1)
    best["mass"][free, slot] += (best["delta"] - np.where(is_shift, best["mass"], 0).sum(1))[free]
    evidence["precursor_error"][free] = np.nan
    for rank in range(1, KEPT_PEPTIDOFORMS):
        peptidoforms["length"][
            peptidoforms["score"][:, rank] < best["score"] - _RUNNER_UP_WITHIN, rank
        ] = 0

    proteome = batch.index.proteome
    places = find_places(batch.index, best["start"] % proteome.block, best["length"])
    least = np.minimum(evidence["termini"], batch.space.termini)[places["peptide"]]
    places = places[(places["start"] < proteome.block) & (places["termini"] >= least)]
    is_near_miss = batch.is_near_miss[indices] & ~is_decoy
    is_false = is_decoy | is_near_miss
    return Results(
        batch.run[indices],
        batch.spectrum[indices],
        np.ones(len(indices), np.int64),
        peptidoforms,
        entries,
        np.where(is_named, known["loss"], 0.0),
        evidence,
        classes,
        score,
        is_near_miss,
        np.where(is_near_miss, 1.0, class_q_values(score, is_false, classes, is_near_miss)),
        np.where(is_near_miss, 1.0, posterior_errors(score, is_false, classes)),
        places,
    )


def _prefer_targets(batch: Batch, indices: Array) -> None:
    """Count a shuffled peptide as a target if a protein holds it with as many enzymatic ends."""
    best, block = batch.best, batch.index.proteome.block
    indices = indices[best["start"][indices] >= block]
    places = find_places(batch.index, best["start"][indices], best["length"][indices])[::-1]
    termini = batch.evidence["termini"][indices[places["peptide"]]]
    places = places[(places["start"] < block) & (places["termini"] >= termini)]
    best["start"][indices[places["peptide"]]] = places["start"]
    batch.evidence["termini"][indices[places["peptide"]]] = places["termini"]

"""Training between two passes: which PSMs are confident, and the priors that they give.

Confidence comes from cross-validated scores alone, so a confident decoy counts as a target does.
The thresholds are judgements.
"""

import numpy as np

from ptmdb.search.engine.batch import Batch
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.index.proteome import CODE, CUT, PROTEIN_START
from ptmdb.search.kernels.records import Array, take
from ptmdb.search.scoring import priors as site
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.search.training.peptide_priors import train_cleavage_priors, train_peptide_priors
from ptmdb.search.training.shift_priors import ObservedShifts, train_shift_priors

CONFIDENT = 2.2  # log odds: 90%
_CERTAIN = 5.5  # log odds: 99.6%
_CERTAIN_COVERAGE = 0.7  # of the cleavages


def confident(batch: Batch) -> Array:
    """The indices of the spectra whose PSMs are good enough to train on."""
    return np.flatnonzero(batch.score > CONFIDENT)


def is_plain(batch: Batch) -> Array:
    """For each spectrum, whether its PSM is the precursor, with one common shift at most."""
    return np.asarray((batch.classes <= 1) & (batch.best["coisolated_charge"] == 0))


def is_certain(batch: Batch) -> Array:
    """For each spectrum, whether its PSM is so good that more candidates could hardly change it."""
    is_covered = batch.evidence["cleavages"] >= _CERTAIN_COVERAGE * (batch.best["length"] - 1)
    return np.asarray(is_plain(batch) & (batch.score > _CERTAIN) & is_covered)


def train_priors(batch: Batch, is_open: bool = True) -> None:
    """Rebuild the peptide priors and, if `is_open`, the cleavage and shift priors.

    Each stored `prior_index` is then stale, so every spectrum must be interpreted again.
    """
    indices = confident(batch)
    peptidoforms, evidence, priors = (
        take(batch.best, indices),
        take(batch.evidence, indices),
        batch.priors,
    )
    batch.seen = train_peptide_priors(priors, batch.index, peptidoforms)
    for number, run in enumerate(batch.runs):
        is_own, precursors = batch.run[indices] == number, run.queries.precursors
        precursors["own_peptide"], precursors["own_protein"] = 0, -1
        precursors["own_peptide"][batch.spectrum[indices[is_own]]] = batch.seen.keys[is_own]
        precursors["own_protein"][batch.spectrum[indices[is_own]]] = batch.seen.first_protein[
            is_own
        ]
    if not is_open:  # a closed search cannot see what these count
        return
    summed = np.where(peptidoforms["shifts"], peptidoforms["delta"], 0).round().astype(np.int64)
    _, distinct = np.unique(batch.seen.keys + summed, return_index=True)
    train_cleavage_priors(priors, peptidoforms[distinct], evidence[distinct], batch.space.termini)
    text, span = batch.index.proteome.text, batch.space.max_shift - batch.space.min_shift
    observed = _observed_shifts(batch, peptidoforms, evidence)
    train_shift_priors(
        priors, batch.catalogue, observed, _exposure(text, peptidoforms[distinct]), span
    )


def _exposure(text: Array, peptidoforms: Array) -> Array:
    """(32,) how many sites of each kind the peptidoforms have, by the kind's bit number."""
    match, offset = np.nonzero(np.arange(64) < peptidoforms["length"][:, None])
    exposure = np.bincount(text[peptidoforms["start"][match] + offset] & CODE, minlength=32)
    exposure[site.UNPLACED_BIT.bit_length() - 1 :] = len(peptidoforms)
    return exposure


def _observed_shifts(batch: Batch, peptidoforms: Array, evidence: Array) -> ObservedShifts:
    """The shifts of these PSMs, with their likeliest sites."""
    text = batch.index.proteome.text
    is_shift, shift_priors = shift_priors_of(peptidoforms, batch.priors)
    match = np.nonzero(is_shift)[0]
    start, length = peptidoforms["start"][match, None], peptidoforms["length"][match, None]
    place = evidence["sites"]["site"][is_shift].astype(np.int64)
    residue_bit = 1 << (text[start + np.clip(place, 1, length) - 1] & CODE).astype(np.int64)
    bit = np.select(
        [place == UNPLACED, place == 0, place > length],
        [site.UNPLACED_BIT, site.N_TERM_BIT, site.C_TERM_BIT],
        residue_bit,
    )
    first = site.PEPTIDE_N | site.PROTEIN_N * (text[start] & PROTEIN_START != 0)
    last = site.PEPTIDE_C | site.PROTEIN_C * (text[start + length] == CUT)
    context = np.select([place == UNPLACED, place <= 1, place >= length], [0, first, last], 0)
    return ObservedShifts(
        batch.seen.keys[match],
        peptidoforms["measured"][is_shift].astype(np.float64),
        peptidoforms["sd"][is_shift].astype(np.float64),
        shift_priors[is_shift],
        bit,
        context,
        evidence["sites"]["probability"][is_shift],
    )

"""Counting near misses, by letting each unusual PSM compete with a wrong precursor.

A near miss has a real stretch of peptide, and a shift that only makes up the difference from a
precursor that is not its own. Move that precursor, and another shift fits as well. So a near miss
loses to a moved precursor as often as it wins, while a real shift, which fragments carry
or whose mass is known, does not. As in target-decoy competition (Elias and Gygi 2007), the losers
then estimate the false winners. Winners and losers alike rank below the shifts that
fragments carry, unless fragments carry theirs. The numbers are judgements.
"""

from collections.abc import Callable

import numpy as np

from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.fdr.features import CLASSES, classify, shift_priors_of
from ptmdb.search.index.proteome import CUT, REGULAR
from ptmdb.search.kernels.records import Array, take
from ptmdb.search.scoring.ions import ION_WEIGHT, MAIN_TYPES, SIDE
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.search.scoring.priors import OXONIUM

# Da, up and down by turns. Whole steps of a peptide's average nominal mass, so that catalogued
# shifts fit by chance as often as before; too far for an isotope error, and no common shift.
_MOVES = np.array([11, -7]) * 1.0005
_UNUSUAL = CLASSES.index("rare")  # and the classes after it
_LEAST_SCORE = -3.0  # log odds; no useful threshold reaches worse PSMs
_TIE = 1e-6  # nats
_UNSHOWN = 4.0  # log odds: the most that a PSM scores if only its precursor shows one of its shifts
_LEAST_GAIN = 1.0  # nats that a peak must score to show a shift
_EXPECTED = 0.01  # the rate from which a shift is too common to be mistaken that way
_AS_GOOD = 3.0  # nats; a near miss is counted at its PSM's score, so it must come this close to it


def mark_near_misses(batch: Batch, interpret: Callable[[Chunk], Array]) -> None:
    """Set `batch.is_near_miss`, and withdraw the rare shifts that no fragment carries.

    `interpret` gives the (spectra, MAX_PEPTIDOFORMS) Peptidoform records of a chunk, best first.
    """

    def task(chunk: Chunk) -> None:
        before = take(batch.best, chunk.indices)
        wrong = _with_wrong_precursors(chunk, before["charge"])
        own, moved = interpret(chunk), interpret(wrong)
        is_withdrawn = own["length"][:, 0] != before["length"]
        for peptidoforms in (own, moved):
            best = peptidoforms[:, 0]
            is_leftover = is_withdrawn & _is_leftover(batch, best, before)
            peptidoforms["length"][is_leftover | _fits_anything(batch, best)] = 0
        moved = moved[:, 0]
        to_beat = np.where(own["length"][:, 0] > 0, own["score"][:, 0] - _TIE, -np.inf)
        is_lost = (moved["length"] > 0) & (classify(moved, batch.priors) >= _UNUSUAL)
        is_lost &= moved["score"] > np.maximum(to_beat, before["score"] - _AS_GOOD)
        batch.is_near_miss[chunk.indices] = is_lost
        lost, rest = (_some(chunk, is_own) for is_own in (is_lost, ~is_lost))
        batch.submit(rest, own[~is_lost])
        batch.ceiling[rest.indices] = _ceiling(batch, rest, take(batch.best, rest.indices))
        batch.ceiling[lost.indices] = _ceiling(batch, _some(wrong, is_lost), moved[is_lost])

    batch.priors.is_final = True
    is_unusual = (batch.classes >= _UNUSUAL) & (batch.score > _LEAST_SCORE)
    batch.map_chunks(np.flatnonzero(is_unusual), task)
    batch.rescore()


def _some(chunk: Chunk, is_chosen: Array) -> Chunk:
    return chunk._replace(numbers=chunk.numbers[is_chosen], indices=chunk.indices[is_chosen])


def _with_wrong_precursors(chunk: Chunk, charge: Array) -> Chunk:
    precursors = chunk.queries.precursors[chunk.numbers]
    for name in ("mz", "isolation_low", "isolation_high"):
        precursors[name] += (precursors[name] > 0) * _MOVES[chunk.numbers % 2] / charge
    queries = chunk.queries._replace(precursors=precursors)
    return chunk._replace(queries=queries, numbers=np.arange(len(precursors)))


def _fits_anything(batch: Batch, best: Array) -> Array:
    """Whether each peptidoform is of a kind that would fit too many precursors to mean anything.

    Such are unusual shifts on the third isotope or higher, but for the heavy glycopeptides, and an
    unknown mass at an end that the enzyme did not make, as any other end would do as well.
    """
    is_shift, known = shift_priors_of(best, batch.priors)
    is_odd = (classify(best, batch.priors) >= _UNUSUAL) & (best["isotope"] > 1)
    is_odd &= ~(known["context"] & OXONIUM).any(1)
    text, start, length = batch.index.proteome.text, best["start"][:, None], best["length"][:, None]
    is_loose = (best["site"] <= 1) & (text[start] & REGULAR == 0)
    is_loose |= (best["site"] >= length) & (text[start + length] & CUT == 0)
    return np.asarray(is_odd | (is_loose & is_shift & (best["prior_index"] < 0)).any(1))


def _is_leftover(batch: Batch, best: Array, before: Array) -> Array:
    """Whether each peptidoform is the stretch of `before` with other ends, and explains no more."""
    is_no_better = best["fragment_score"] < before["fragment_score"] + _AS_GOOD
    is_other = (best["length"] != before["length"]) & batch.are_same_stretch(best, before)
    return np.asarray(is_no_better & is_other)


def _ceiling(batch: Batch, chunk: Chunk, winners: Array) -> Array:
    """The most that these peptidoforms may score, by the ions of their least shown shift."""
    ceiling = np.full(len(winners), np.inf)
    is_unusual = (winners["length"] > 0) & (classify(winners, batch.priors) >= _UNUSUAL)
    winners = winners[is_unusual]
    peaks = batch.annotate(_some(chunk, is_unusual), winners)
    ion, cleavage, site = (
        peaks["ion"][:, None],
        peaks["cleavage"][:, None],
        winners["site"][..., None],
    )
    has_site = np.where(SIDE[ion], cleavage < site, cleavage >= site) & (site != UNPLACED)
    gain = -ION_WEIGHT[ion] * np.log(np.maximum(1 - peaks["share"][:, None], 1e-7))
    is_shift, known = shift_priors_of(winners, batch.priors)
    gain = gain * (has_site & (ion < MAIN_TYPES) & (gain > _LEAST_GAIN))
    shown = gain.sum(2) - gain.max(2)  # one peak may be a coincidence
    is_glycan = known["context"] & OXONIUM != 0  # which oxonium and Y ions show
    shown[~is_shift | is_glycan | (known["rate"] > _EXPECTED)] = np.inf
    ceiling[is_unusual] = _UNSHOWN + shown.min(1)
    return ceiling

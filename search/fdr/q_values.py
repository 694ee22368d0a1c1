"""q-values by target-decoy competition.

Decoys estimate the wrong targets (Elias and Gygi 2007, Nat Methods 4:207). One more is added, as
the plain ratio understates the FDR of a short list (Levitsky et al. 2017, J Proteome Res 16:393).
A q-value is the least FDR at which a match is accepted (Käll et al. 2008, J Proteome Res 7:29).

That extra decoy stands for the next one, which might have scored just as well. It would keep any
list of under 100 from a 1% FDR, so one rule, our own, serves every small list: where the tail of
the decoys' scores expects less than one, that expectation is added instead. See `tail_q_values`.

`score`, `is_decoy` and `classes` have one element for each match. A higher score is better.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array

_TAIL = 40  # the best decoys, whose scores describe the tail
_TAIL_START = 0.0  # log odds; lower decoys are no part of it
_PRIOR_TAIL_DECOYS = 3  # imagined decoys at a prior scale, which steady that of a short tail
_UNSEEN_DECOYS = 2  # added to a class's decoys in the tail, so that none there still expects some
_FEWEST_FOR_SPREAD = 10  # decoys; the spread of fewer says little


def from_counts(decoys: Array, targets: Array, extra_decoys: Array | float = 1.0) -> Array:
    """The q-value at each score threshold, given the strictest threshold first.

    `decoys` and `targets` count all that pass a threshold. Its FDR is (decoys + extra_decoys) /
    targets, and its q-value is the least FDR of it and all laxer ones, at most 1.
    """
    fdr = np.minimum((decoys + extra_decoys) / np.maximum(targets, 1), 1.0)
    return np.asarray(np.minimum.accumulate(fdr[::-1])[::-1])


def q_values(score: Array, is_decoy: Array) -> Array:
    """The q-value of each match, by plain counting. Equal scores pass a threshold together."""
    return _ranked_q_values(score, is_decoy, ~is_decoy, np.ones(len(score)))


def tail_q_values(score: Array, decoys: Array, targets: Array, classes: Array) -> Array:
    """q-values within each class, by the rule for small lists. Scores are log odds.

    `decoys` and `targets` count what has each score: flags for single matches, or a histogram.
    A class's best decoys are extended by an exponential tail. Where they are few, its scale is
    drawn towards that of all classes together.
    """
    usual = _tail(score, decoys, 1.0).scale
    q = np.ones(len(score))
    for name in np.unique(classes):
        own = classes == name
        tail = _tail(score[own], decoys[own], usual)
        beyond = np.exp(np.minimum((tail.start - score[own]) / tail.scale, 0.0))
        extra = np.minimum((tail.decoys + _UNSEEN_DECOYS) * beyond, 1.0)
        q[own] = _ranked_q_values(score[own], decoys[own], targets[own], extra)
    return q


class _Tail(NamedTuple):
    start: float  # the score from which it holds
    decoys: float  # at or above that
    scale: float  # the rise in score that makes them e times fewer


def _tail(score: Array, decoys: Array, prior_scale: float) -> _Tail:
    best_first = np.argsort(-score, kind="stable")
    filled = score[best_first][np.cumsum(decoys[best_first]) >= _TAIL]
    start = max(filled[0], _TAIL_START) if len(filled) else _TAIL_START
    tail = decoys * (score >= start)
    excess = np.sum(tail * np.maximum(score - start, 0)) + _PRIOR_TAIL_DECOYS * prior_scale
    # Calibrated log odds have a tail of scale 1. A longer tail is believed, a shorter one is not.
    return _Tail(start, tail.sum(), max(1.0, excess / (tail.sum() + _PRIOR_TAIL_DECOYS)))


def class_q_values(
    score: Array, is_decoy: Array, classes: Array, is_near_miss: Array | None = None
) -> Array:
    """The q-values of a search's matches, each within its class. Scores are log odds.

    A model's log odds can be off on a new kind of data, which only decoys would show. So no
    q-value is lower than the lowest that plain counting gives for all matches together. Near
    misses, which are among the decoys, say nothing about other classes and are left out of that.
    """
    within = tail_q_values(score, is_decoy, ~is_decoy, classes)
    plain = slice(None) if is_near_miss is None else ~is_near_miss
    return np.asarray(np.maximum(within, q_values(score[plain], is_decoy[plain]).min(initial=1.0)))


def imported_q_values(score: Array, is_decoy: Array, classes: Array) -> Array:
    """The q-values of another engine's matches: that of the whole list, or of the class if worse.

    Errors crowd among shifted matches, which one count over all matches would hide.
    """
    counts = is_decoy, ~is_decoy
    within = tail_q_values(standardised(score, *counts), *counts, classes)
    return np.asarray(np.maximum(q_values(score, is_decoy), within))


def standardised(score: Array, decoys: Array, targets: Array) -> Array:
    """Scores of unknown scale, in standard deviations above the decoys' mean.

    Normal, Gumbel and exponential scores then have a tail of scale 1 at most, as log odds do.
    Where decoys are few, the wider spread of all scores stands in for theirs.
    """
    is_finite = np.isfinite(score)
    for weights in (decoys * is_finite, (decoys + targets) * is_finite):
        if weights.sum() >= _FEWEST_FOR_SPREAD:
            mean = np.average(score[is_finite], weights=weights[is_finite])
            variance = np.average((score[is_finite] - mean) ** 2, weights=weights[is_finite])
            if np.ptp(score[weights > 0]) > 0:
                return np.asarray((score - mean) / np.sqrt(variance))
    # With no scale there is no tail: keep the order, and put every score below its start.
    return _TAIL_START - 1.0 - np.unique(-score, return_inverse=True)[1]


def _ranked_q_values(score: Array, decoys: Array, targets: Array, extra_decoys: Array) -> Array:
    order = np.argsort(-score, kind="stable")
    last = np.searchsorted(-score[order], -score[order], "right") - 1  # of each run of ties
    q = np.empty(len(score))
    q[order] = from_counts(
        np.cumsum(decoys[order])[last], np.cumsum(targets[order])[last], extra_decoys[order]
    )
    return q

"""q-values by target-decoy competition.

Decoys estimate the wrong targets (Elias and Gygi 2007, Nat Methods 4:207). One more is added, as
the plain ratio understates the FDR of a short list (Levitsky et al. 2017, J Proteome Res 16:393).
A q-value is the least FDR at which a match is accepted (Käll et al. 2008, J Proteome Res 7:29).

`score`, `is_decoy` and `classes` have one element for each match. A higher score is better.
"""

import numpy as np

from ptmdb.search.kernels.records import Array

_TAIL = 40  # the best decoys, whose scores describe the tail
_TAIL_START = 0.0  # log odds; lower decoys are no part of it
_PRIOR_TAIL_DECOYS = 3  # imagined decoys at scale 1, which steady the scale of a short tail
_UNSEEN_DECOYS = 2  # added to a class's decoys in the tail, so that none there still expects some


def from_counts(decoys: Array, targets: Array, extra_decoys: Array | float = 1.0) -> Array:
    """The q-value at each score threshold, given the strictest threshold first.

    `decoys` and `targets` count all that pass a threshold. Its FDR is (decoys + extra_decoys) /
    targets, and its q-value is the least FDR of it and all laxer ones, at most 1.
    """
    fdr = np.minimum((decoys + extra_decoys) / np.maximum(targets, 1), 1.0)
    return np.asarray(np.minimum.accumulate(fdr[::-1])[::-1])


def q_values(score: Array, is_decoy: Array, extra_decoys: Array | float = 1.0) -> Array:
    """The q-value of each match. Equal scores pass a threshold together.

    `extra_decoys` is one number, or one for the threshold at each match.
    """
    order = np.argsort(-score, kind="stable")
    ranked = -score[order]
    passing = np.searchsorted(ranked, ranked, "right")
    decoys = np.cumsum(is_decoy[order])[passing - 1]
    q = np.empty(len(score))
    q[order] = from_counts(decoys, passing - decoys, np.broadcast_to(extra_decoys, q.shape)[order])
    return q


def class_q_values(score: Array, is_decoy: Array, classes: Array) -> Array:
    """The q-values of a search's matches, each within its class. Scores are log odds.

    The extra decoy would keep a class of under 100 matches from a 1% FDR. So the best decoys of
    all classes are extended by an exponential tail, and where that expects less than one decoy of
    the class, the expectation is added instead. No q-value is lower than the lowest that plain
    counting gives for all matches together.
    """
    if not len(score):
        return np.ones(0)
    decoys = np.flatnonzero(is_decoy & (score > _TAIL_START))
    tail = decoys[np.argsort(-score[decoys], kind="stable")[:_TAIL]]
    start = score[tail[-1]] if len(tail) == _TAIL else _TAIL_START
    # Calibrated log odds have a tail of scale 1. A longer tail is believed, a shorter one is not.
    excess = float(np.sum(score[tail] - start) + _PRIOR_TAIL_DECOYS)
    scale = max(1.0, excess / (len(tail) + _PRIOR_TAIL_DECOYS))
    _, number = np.unique(classes, return_inverse=True)
    in_tail = np.bincount(number[tail], minlength=number.max() + 1)[number]
    expected = (in_tail + _UNSEEN_DECOYS) * np.exp(np.minimum((start - score) / scale, 0.0))
    q = _within_classes(score, is_decoy, classes, np.minimum(expected, 1.0))
    return np.asarray(np.maximum(q, q_values(score, is_decoy).min()))


def chance_q_values(score: Array, is_decoy: Array, classes: Array, by_chance: Array) -> Array:
    """The q-values of de novo alignments, each within its class.

    `by_chance` bounds the number of chance matches that are as good as each match. Where it is
    below one, it is added in place of the extra decoy.
    """
    return _within_classes(score, is_decoy, classes, np.minimum(by_chance, 1.0))


def imported_q_values(score: Array, is_decoy: Array, classes: Array) -> Array:
    """The q-values of another engine's matches: that of the whole list, or of the class if worse.

    Errors crowd among shifted matches, which one count over all matches would hide.
    """
    within = _within_classes(score, is_decoy, classes, np.zeros(len(score)))
    return np.asarray(np.maximum(q_values(score, is_decoy), within))


def _within_classes(score: Array, is_decoy: Array, classes: Array, extra_decoys: Array) -> Array:
    q = np.ones(len(score))
    for name in np.unique(classes):
        own = classes == name
        q[own] = q_values(score[own], is_decoy[own], extra_decoys[own])
    return q

"""q-values and posterior error probabilities, from targets and decoys."""

import numpy as np

from ptmdb.search.kernels.records import Array

_TAIL = 40  # the best decoys, whose scores describe the tail
_TAIL_START = 0.0  # log odds; lower decoys are no part of it
_LEAST_PEP = 1e-6


def q_values(score: Array, is_decoy: Array, allowance: Array | float = 1.0) -> Array:
    """The least (decoys + allowance) / targets at or below each score. Ties go together."""
    order = np.argsort(-score, kind="stable")
    ranked = score[order]
    last = np.searchsorted(-ranked, -ranked, "right") - 1
    decoys = np.cumsum(is_decoy[order])[last]
    extra = np.broadcast_to(allowance, score.shape)[order]
    rate = np.minimum((decoys + extra) / np.maximum(last + 1 - decoys, 1), 1.0)
    q = np.empty(len(score))
    q[order] = np.minimum.accumulate(rate[::-1])[::-1]
    return q


def class_q_values(score: Array, is_decoy: Array, classes: Array) -> Array:
    """q-values within each class of match.

    The usual extra decoy stands for the errors that counting cannot see, and keeps a class of
    under 100 from 1%. So where all classes' decoys, extended by an exponential tail, expect less
    than one decoy of this class, that expectation takes its place. No q-value is lower than the
    lowest that counting gives for all matches together.
    """
    q = np.ones(len(score))
    if not len(score):
        return q
    decoys = np.flatnonzero(is_decoy & (score > _TAIL_START))
    tail = decoys[np.argsort(-score[decoys], kind="stable")[:_TAIL]]
    start = score[tail[-1]] if len(tail) == _TAIL else _TAIL_START
    # Scores are log odds, so a right model has a tail of scale 1. A longer one is believed.
    scale = max(1.0, float(np.sum(score[tail] - start) + 3) / (len(tail) + 3))
    for name in np.unique(classes):
        own = classes == name
        expected = (np.sum(own[tail]) + 2) * np.exp(np.minimum((start - score[own]) / scale, 0.0))
        q[own] = q_values(score[own], is_decoy[own], np.minimum(expected, 1.0))
    return np.asarray(np.maximum(q, q_values(score, is_decoy).min()))


def posterior_errors(score: Array, is_decoy: Array, classes: Array) -> Array:
    """Decoys per target near each score in its class, or the score's own odds if worse."""
    pep = 1 / (1 + np.exp(np.clip(score, -50, 50)))
    for name in np.unique(classes):
        own = np.flatnonzero(classes == name)
        _, level, counts = np.unique(-score[own].round(2), return_inverse=True, return_counts=True)
        share = _increasing(np.bincount(level, is_decoy[own]), counts)[level]
        pep[own] = np.maximum(pep[own], share / np.maximum(1 - share, 1e-9))
    return np.asarray(np.clip(pep, _LEAST_PEP, 1.0))


def _increasing(hits: Array, counts: Array) -> Array:
    """The isotonic fit to hits / counts. SciPy's takes half a second to import."""
    pools: list[tuple[float, float, int]] = []
    for hit, count in zip(hits.tolist(), counts.tolist(), strict=True):
        size = 1
        while pools and pools[-1][0] * count >= hit * pools[-1][1]:
            last = pools.pop()
            hit, count, size = hit + last[0], count + last[1], size + last[2]
        pools.append((hit, count, size))
    return np.repeat([hit / count for hit, count, _ in pools], [size for *_, size in pools])

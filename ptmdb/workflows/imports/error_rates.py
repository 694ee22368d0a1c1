"""q-values for another engine's matches: counted from its decoys, or else taken on its word."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.results import scores
from ptmdb.formats.results.hits import Hit

Floats = NDArray[np.float64]


class ErrorRates(NamedTuple):
    """A q-value per match, NaN where there is none, and where they come from."""

    q_values: Floats
    origin: str  # recomputed, imported, assumed or none
    basis: str | None


def estimate(
    hits: Sequence[Hit], classes: Sequence[str], score: str | None, assumed: float | None
) -> ErrorRates:
    """The error rates of the best hit of each spectrum."""
    is_decoy = np.array([bool(hit.is_decoy) for hit in hits])
    if is_decoy.any() and score:
        values = np.nan_to_num([scores.score_of(hit, score) for hit in hits], nan=-np.inf)
        q_values = _by_counting(values, is_decoy, 1)
        # The errors crowd among shifted matches, which one count over all would hide.
        labels = np.array(classes)
        for label in set(classes):
            own = labels == label
            q_values[own] = np.maximum(q_values[own], _by_counting(values[own], is_decoy[own], 0))
        return ErrorRates(q_values, "recomputed", score)
    for name in (scores.Q_VALUE, scores.PEP):
        given = np.array([hit.scores.get(name, np.nan) for hit in hits])
        if np.isfinite(given).mean() >= scores.MOST:
            return ErrorRates(_mean_pep(given) if name == scores.PEP else given, "imported", name)
    if assumed is not None:
        return ErrorRates(np.full(len(hits), assumed), "assumed", None)
    return ErrorRates(np.full(len(hits), np.nan), "none", None)


def _by_counting(values: Floats, is_decoy: NDArray[np.bool_], extra: int) -> Floats:
    """The least (decoys + extra) / targets of any threshold that lets a match in."""
    _, level = np.unique(-values, return_inverse=True)
    decoys, targets = (np.cumsum(np.bincount(level, kind)) for kind in (is_decoy, ~is_decoy))
    rates = np.where(targets > 0, (decoys + extra) / np.maximum(targets, 1), 1.0)
    q_values: Floats = np.minimum.accumulate(np.minimum(rates, 1.0)[::-1])[::-1][level]
    return q_values


def _mean_pep(peps: Floats) -> Floats:
    """The mean PEP of the matches that are at least as good: their expected share of errors."""
    _, level = np.unique(np.nan_to_num(peps, nan=2.0), return_inverse=True)
    q_values: Floats = (np.cumsum(np.bincount(level, peps)) / np.cumsum(np.bincount(level)))[level]
    return q_values

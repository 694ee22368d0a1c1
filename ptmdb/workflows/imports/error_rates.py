"""q-values for another engine's matches: counted from its decoys, or else taken on its word."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.results import scores
from ptmdb.formats.results.hits import Hit
from ptmdb.search.fdr.peps import q_values_from_peps
from ptmdb.search.fdr.q_values import imported_q_values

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
        q_values = imported_q_values(values, is_decoy, np.array(classes))
        return ErrorRates(q_values, "recomputed", score)
    for name in (scores.Q_VALUE, scores.PEP):
        given = np.array([hit.scores.get(name, np.nan) for hit in hits])
        if np.isfinite(given).mean() >= scores.MOST:
            q_values = q_values_from_peps(given) if name == scores.PEP else given
            return ErrorRates(q_values, "imported", name)
    if assumed is not None:
        return ErrorRates(np.full(len(hits), assumed), "assumed", None)
    return ErrorRates(np.full(len(hits), np.nan), "none", None)

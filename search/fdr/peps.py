"""Posterior error probabilities (PEPs): the chance that one match is wrong.

Käll et al. (2008, J Proteome Res 7:40) describe them, and how they relate to q-values.
"""

import numpy as np

from ptmdb.search.kernels.records import Array

_LEAST_PEP = 1e-6  # no list of decoys is long enough to support a lower one
_MOST_LOG_ODDS = 50  # keeps exp() finite
_SCORE_DECIMALS = 2  # scores that agree this far are pooled
_LEAST_TARGET_SHARE = 1e-9  # avoids dividing by zero where all matches are decoys


def posterior_errors(score: Array, is_decoy: Array, classes: Array) -> Array:
    """The PEP of each match, from its score in log odds.

    It is the ratio of decoys to targets near that score in the match's class, by isotonic
    regression, or the error that the log odds themselves state if that is larger.
    """
    pep = 1 / (1 + np.exp(np.clip(score, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)))
    for name in np.unique(classes):
        own = np.flatnonzero(classes == name)
        _, level, matches = np.unique(
            -score[own].round(_SCORE_DECIMALS), return_inverse=True, return_counts=True
        )
        share = _rising_shares(np.bincount(level, is_decoy[own]), matches)[level]
        pep[own] = np.maximum(pep[own], share / np.maximum(1 - share, _LEAST_TARGET_SHARE))
    return np.asarray(np.clip(pep, _LEAST_PEP, 1.0))


def q_values_from_peps(peps: Array) -> Array:
    """For each match, the mean PEP of those that are at least as good. NaN stays NaN."""
    _, level = np.unique(np.nan_to_num(peps, nan=np.inf), return_inverse=True)
    return np.asarray((np.cumsum(np.bincount(level, peps)) / np.cumsum(np.bincount(level)))[level])


def _rising_shares(decoys: Array, matches: Array) -> Array:
    """The isotonic fit to decoys / matches, given the best score first.

    It pools adjacent violators (Ayer et al. 1955). SciPy's would take a search 0.3 s to import.
    """
    starts = np.arange(len(matches))
    while True:
        shares = np.add.reduceat(decoys, starts) / np.add.reduceat(matches, starts)
        is_rising = np.diff(shares, prepend=-1) > 0
        if is_rising.all():
            return np.repeat(shares, np.diff(starts, append=len(matches)))
        starts = starts[is_rising]

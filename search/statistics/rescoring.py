"""A linear model of the log odds that a match is right, trained across folds.

A wrong match is a decoy half of the time and a right one never, so P(decoy) = (1 - p) / 2. That
likelihood needs no threshold for picking examples. The weights are drawn towards defaults, which
stand alone when there is little to learn from.
"""

import numpy as np
from ptmdb.search.jit import Array

FOLDS = 3
_STEPS = 12
_FEWEST_MATCHES = 100


def fit(features: Array, is_decoy: Array, default: Array, spread: Array) -> Array:
    """The weights of highest posterior, by Fisher scoring. `spread` is their prior's SD."""
    weights, precision = default.copy(), 1 / spread**2
    for _ in range(_STEPS):
        p = 1 / (1 + np.exp(-np.clip(np.einsum("ij,j->i", features, weights), -30, 30)))
        slope = np.where(is_decoy, -p, p * (1 - p) / (1 + p))
        information = p * p * (1 - p) / (1 + p) + is_decoy * 0.25 * p * (1 - p)
        # einsum, since BLAS sums in an order that depends on its threads.
        gradient = np.einsum("ij,i->j", features, slope) - precision * (weights - default)
        curvature = np.einsum("ij,ik->jk", features * information[:, None], features)
        step = np.linalg.solve(curvature + np.diag(precision), gradient)
        change = float(np.sqrt(np.mean(np.einsum("ij,j->i", features, step) ** 2 * p * (1 - p))))
        weights += step * min(0.8, 0.3 / max(change, 1e-9))
        if change < 0.002:
            break
    return weights


def cross_validate(
    features: Array, is_decoy: Array, fold: Array, default: Array, spread: Array
) -> Array:
    """Each match's log odds, from a model that has not seen its fold."""
    score: Array = np.einsum("ij,j->i", features, default)
    if len(score) < _FEWEST_MATCHES:
        return score
    for held in range(FOLDS):
        weights = fit(features[fold != held], is_decoy[fold != held], default, spread)
        score[fold == held] = np.einsum("ij,j->i", features[fold == held], weights)
    return score

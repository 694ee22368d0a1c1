"""Rescoring: a linear model of the log odds that a PSM is right, trained on targets and decoys.

The idea and the cross-validation are Percolator's (Käll et al. 2007; Granholm et al. 2012), but the
model is our own. A wrong PSM is a decoy half of the time and a right one never, so P(decoy) = (1 -
p) / 2. That likelihood needs no threshold for picking training examples. The weights have a normal
prior around defaults, which are used as they are when PSMs are few.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ptmdb.search.kernels.records import Array

FOLDS = 3
_STEPS = 25
# The cap on p, a judgement. A decoy can spell a real peptide, and one such must not bend the whole
# model.
_SUREST = 0.997
_FEWEST_MATCHES = 100


def _right(features: Array, weights: Array) -> Array:
    """The probability that each PSM is right."""
    # einsum throughout, since BLAS sums in an order that depends on its threads.
    return np.asarray(1 / (1 + np.exp(-np.clip(np.einsum("ij,j->i", features, weights), -30, 30))))


def fit(features: Array, is_decoy: Array, default: Array, spread: Array) -> Array:
    """The weights of highest posterior, by Fisher scoring. `spread` is their prior's SD."""
    sign, precision = np.where(is_decoy, -1.0, 1.0), 1 / spread**2

    def log_posterior(weights: Array) -> float:
        likelihood = np.log1p(sign * _SUREST * _right(features, weights)).sum()
        return float(likelihood - 0.5 * np.sum(precision * (weights - default) ** 2))

    weights, reached = default, log_posterior(default)
    for _ in range(_STEPS):
        right = _right(features, weights)
        p, slope = _SUREST * right, _SUREST * right * (1 - right)
        gradient = np.einsum("ij,i->j", features, sign * slope / (1 + sign * p))
        curvature = np.einsum("ij,ik->jk", features * (slope**2 / (1 - p * p))[:, None], features)
        step = np.linalg.solve(
            curvature + np.diag(precision), gradient - precision * (weights - default)
        )
        for _ in range(8):
            if (gain := log_posterior(weights + step) - reached) > 0:
                weights, reached = weights + step, reached + gain
                break
            step /= 2
        if gain < 0.05:
            break
    return weights


def cross_validate(
    features: Array,
    is_decoy: Array,
    fold: Array,
    default: Array,
    spread: Array,
    map_folds: Callable[[Callable[[int], Array], range], Iterable[Array]] = map,
) -> Array:
    """Each PSM's log odds, from a model that was not trained on its fold.

    features: (PSMs, features).
    is_decoy, fold: (PSMs,); folds are 0 to FOLDS - 1.
    default, spread: (features,) the mean and SD of the weights' prior.
    map_folds: such as a pool's `map`.
    """
    score: Array = np.einsum("ij,j->i", features, default)
    if len(score) < _FEWEST_MATCHES:
        return score

    def fit_without(held: int) -> Array:
        return fit(features[fold != held], is_decoy[fold != held], default, spread)

    for held, weights in enumerate(map_folds(fit_without, range(FOLDS))):
        score[fold == held] = np.einsum("ij,j->i", features[fold == held], weights)
    return score

"""Rescoring: a linear model of the log odds that a PSM is right, trained on targets and decoys.

The idea and the cross-validation are Percolator's (Käll et al. 2007; Granholm et al. 2012), but the
model is our own. A wrong PSM is a decoy half of the time and a right one never, so P(decoy) = (1 -
p) / 2. That likelihood needs no threshold for picking training examples. The weights have a normal
prior around defaults, which are used as they are when PSMs are few.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.lanes import LANES, load, store
from ptmdb.search.kernels.records import Array

FOLDS = 3
_STEPS = 25
# The cap on p, a judgement. A decoy can spell a real peptide, and one such must not bend the whole
# model.
_SUREST = 0.997
_FEWEST_MATCHES = 100


@kernel
def _derivatives(
    features: Array, sign: Array, weights: Array, gradient: Array, information: Array
) -> float:
    """The log-likelihood. Its gradient and Fisher information are added to those arrays.

    BLAS would sum in an order that depends on its threads. The rows are whole LANES long.
    """
    likelihood = 0.0
    for i in range(len(sign)):
        row, score = features[i], 0.0
        for j in range(len(weights)):
            score += row[np.uint64(j)] * weights[np.uint64(j)]
        right = 1 / (1 + math.exp(-min(max(score, -30.0), 30.0)))
        p, slope = _SUREST * right, _SUREST * right * (1 - right)
        likelihood += math.log(1 + sign[i] * p)
        pull, weight = sign[i] * slope / (1 + sign[i] * p), slope * slope / (1 - p * p)
        for first in range(0, len(row), LANES):
            some = load(row, first)
            store(gradient, first, load(gradient, first) + some * pull)
            for j in range(min(first + LANES, len(weights))):  # the upper triangle
                at = j * len(row) + first
                store(information, at, load(information, at) + some * (weight * row[np.uint64(j)]))
    return likelihood


def fit(features: Array, is_decoy: Array, default: Array, spread: Array) -> Array:
    """The weights of highest posterior, by Fisher scoring. `spread` is their prior's SD."""
    sign, precision, size = np.where(is_decoy, -1.0, 1.0), 1 / spread**2, len(default)
    rows = np.zeros((len(features), size + -size % LANES))
    rows[:, :size] = features

    def evaluate(weights: Array) -> tuple[float, Array]:
        """The log posterior, and the step from there."""
        gradient, information = np.zeros(rows.shape[1]), np.zeros((size, rows.shape[1]))
        likelihood = _derivatives(rows, sign, weights, gradient, information)
        upper, pull = np.triu(information[:, :size]), precision * (weights - default)
        curvature = upper + np.triu(upper, 1).T + np.diag(precision)
        step = np.linalg.solve(curvature, gradient[:size] - pull)
        return likelihood - 0.5 * float(np.sum(pull * (weights - default))), step

    weights = default.copy()
    reached, step = evaluate(weights)
    for _ in range(_STEPS):
        for _ in range(8):
            posterior, onward = evaluate(weights + step)
            if (gain := posterior - reached) > 0:
                weights, reached, step = weights + step, posterior, onward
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

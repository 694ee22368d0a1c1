"""Tests whether log2 intensities differ between two groups of replicates.

Each row gets a linear model of the values that it has: nothing is imputed. Its variance is drawn
towards that of like rows, as in limma (Smyth 2004, Stat Appl Genet Mol Biol 3, 3), with a trend on
intensity and on the number of peptides, as in DEqMS (Zhu et al. 2020, Mol Cell Proteomics 19,
1047).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.inference.comparison import DEGREES_PER_BORROWED, UPPER_QUANTILE, adjusted
from ptmdb.search.kernels.records import Array

REFERENCE = 2  # the group of a reference channel, which only ties plexes together

_TINY = 1e-9  # a sum of squares below this is rounding
_LEAST_VARIANCE = 1e-6  # of a log2 intensity; keeps identical replicates from a p-value of 0
_ROWS_PER_TERM = 25  # that the trend of the variance needs


class Design(NamedTuple):
    """Each array has an element for each replicate."""

    group: Array  # 0, 1 or REFERENCE
    blocks: Sequence[Array] = ()  # for each of pair, batch and plex, its number from 0


class Fit(NamedTuple):
    """One element for each row."""

    replicates: Array  # with a value, and a column for each of the two groups
    log2_ratio: Array  # group 1 over group 0; NaN if no block ties them together
    unscaled: Array  # its variance, for values with a variance of 1
    squares: Array  # of the residuals
    degrees: Array  # of freedom


class Tested(NamedTuple):
    """One element for each row. NaN is what the data cannot give."""

    low: Array  # the 95% interval of the log2 ratio
    high: Array
    p_value: Array
    adjusted_p_value: Array  # Benjamini and Hochberg


def fit(values: Array, design: Design) -> Fit:
    """Least squares for every row at once, by taking out one term after another."""
    is_measured = np.isfinite(values)
    largest, *others = sorted(design.blocks, key=np.max, reverse=True) or [0 * design.group]
    levels = np.eye(largest.max() + 1)[largest]
    counts = is_measured @ levels
    basis: list[Array] = []

    def remainder(term: Array) -> Array:
        term = np.where(is_measured, term, 0.0)
        term -= is_measured * (term @ levels / np.maximum(counts, 1))[:, largest]
        for unit in basis:
            term -= unit * (unit * term).sum(axis=1, keepdims=True)
        return term

    nuisances = [block == level for block in others for level in range(1, block.max() + 1)]
    is_reference = design.group == REFERENCE
    for term in (*nuisances, *[is_reference] * int(is_reference.any())):
        left = remainder(term)
        size = (left**2).sum(axis=1, keepdims=True)
        basis.append(np.where(size > _TINY, left / np.sqrt(np.maximum(size, _TINY)), 0))
    x, y = remainder(design.group == 1), remainder(values)
    size = (x**2).sum(axis=1)
    unscaled = 1 / np.where(size > _TINY, size, np.nan)
    ratio = (x * y).sum(axis=1) * unscaled
    terms = np.count_nonzero(counts, axis=1) + sum(unit.any(axis=1) for unit in basis) + 1
    return Fit(
        np.column_stack([is_measured[:, design.group == side].sum(axis=1) for side in (0, 1)]),
        ratio,
        unscaled,
        ((y - x * ratio[:, None]) ** 2).sum(axis=1),
        is_measured.sum(axis=1) - terms,
    )


def has_values(replicates: Array) -> Array:
    """Whether there are two values in each group, or one against three.

    A large fall often leaves just one value above the limit of detection.
    """
    return np.asarray((replicates.min(axis=-1) >= 1) & (replicates.sum(axis=-1) >= 4))


def is_testable(fitted: Fit, design: Design) -> Array:
    """Whether each row has a ratio and some scatter to measure, in a design with replicates."""
    is_replicated = np.bincount(design.group, minlength=2)[:2].min() >= 2
    has_scatter = np.isfinite(fitted.log2_ratio) & (fitted.degrees >= 1)
    return np.asarray(is_replicated & has_values(fitted.replicates) & has_scatter)


def moderated_t(fitted: Fit, covariates: Array, chosen: Array, least: float = 0) -> Tested:
    """Test the `chosen` rows, which must be testable.

    `covariates` has a column for each thing that a row's variance may depend on. The null
    hypothesis is a log2 ratio within `least` of 0, as in TREAT (McCarthy and Smyth 2009,
    Bioinformatics 25, 765).
    """
    from scipy.special import stdtr, stdtrit

    margin, p_value = np.full((2, len(chosen)), np.nan)
    if chosen.any():
        own = fitted.degrees[chosen]
        variance = np.maximum(fitted.squares[chosen] / own, _LEAST_VARIANCE)
        prior, prior_degrees = _prior(variance, own, covariates[chosen])
        degrees = own + prior_degrees
        variance = (own * variance + prior_degrees * prior) / degrees
        error = np.sqrt(variance * fitted.unscaled[chosen])
        margin[chosen] = stdtrit(degrees, UPPER_QUANTILE) * error
        size = np.abs(fitted.log2_ratio[chosen])
        p_value[chosen] = sum(stdtr(degrees, (end - size) / error) for end in (least, -least))
    return Tested(
        fitted.log2_ratio - margin, fitted.log2_ratio + margin, p_value, adjusted(p_value)
    )


def _prior(variance: Array, degrees: Array, covariates: Array) -> tuple[Array, float]:
    """The variance expected of each row, and its weight in degrees of freedom, by moments."""
    from scipy.special import digamma, polygamma

    rows = len(variance)
    if rows < 2:
        return variance, 0.0
    logs = np.log(variance) - digamma(degrees / 2) + np.log(degrees / 2)
    terms = np.column_stack([np.ones(rows), covariates])[:, : max(rows // _ROWS_PER_TERM, 1)]
    trend = terms @ np.linalg.lstsq(terms, logs, rcond=None)[0]
    spread = ((logs - trend) ** 2).sum() / (rows - terms.shape[1])
    distinct, counts = np.unique(degrees, return_counts=True)  # polygamma is slow
    excess = spread - polygamma(1, distinct / 2) @ counts / rows
    # The trigamma function falls steadily, so it is inverted on a grid.
    grid = np.geomspace(1e3, 1e-2, 500)
    weight = float(np.interp(excess, polygamma(1, grid / 2), grid))
    expected = np.exp(trend + digamma(weight / 2) - np.log(weight / 2))
    # Estimated from few rows, the prior is itself unsure.
    return expected, min(weight, (degrees.sum() - degrees.max()) / DEGREES_PER_BORROWED)

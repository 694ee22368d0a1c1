"""Tests whether the modified share of spectra differs between two groups of replicates.

A feature is a shift peak or a site. Its strata are the peptides that carry the shift, or the site
alone. Shares are compared within each stratum and then combined (Mantel and Haenszel 1959, J Natl
Cancer Inst 22:719), so a protein that only grows more abundant changes nothing. Replicates scatter
more than counting alone explains, so the variance is multiplied by that dispersion, as in
quasi-likelihood (Wedderburn 1974, Biometrika 61:439), and the test is Student's t.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array

_PRIOR_DEGREES = 4.0  # the weight of all features' dispersion against a feature's own
_PSEUDO = 0.25  # added to both sides of a ratio in which one is zero
UPPER_QUANTILE = 0.975  # of a 95% interval
DEGREES_PER_BORROWED = 10  # other features' degrees of freedom that earn the test one more
_TINY = 1e-12  # avoids dividing by zero


class Counts(NamedTuple):
    """One element for each stratum in each replicate that covers it. All are numbered from 0."""

    feature: Array
    stratum: Array  # numbered through all features
    replicate: Array
    group: Array  # 0 or 1
    modified: Array  # spectra that carry the shift
    covering: Array  # spectra of the stratum, with the shift or without


class Comparison(NamedTuple):
    """One element for each feature. NaN is what the data cannot give."""

    modified: Array  # these four have a column for each group
    covering: Array
    replicates: Array
    comparable: Array  # the modified spectra of strata that both groups cover
    log2_ratio: Array  # group 1 over group 0
    low: Array  # the 95% interval of log2_ratio
    high: Array
    p_value: Array
    adjusted_p_value: Array  # Benjamini and Hochberg


def compare(counts: Counts) -> Comparison:
    """Each feature's ratio of shares, and its test. A test needs two replicates in each group."""
    from scipy.special import stdtr, stdtrit

    features, strata = (int(ids.max(initial=-1)) + 1 for ids in (counts.feature, counts.stratum))
    owner = np.zeros(strata, np.int64)
    owner[counts.stratum] = counts.feature
    cell = 2 * counts.stratum + counts.group
    # Modified (y) and covering (n) spectra, with a row for each stratum and a column per group.
    y, n = (
        np.bincount(cell, v, 2 * strata).reshape(-1, 2) for v in (counts.modified, counts.covering)
    )
    (y0, y1), (n0, n1), total, seen = y.T, n.T, n.sum(axis=1), y.sum(axis=1)

    def summed(values: Array) -> Array:
        return np.bincount(owner, values, features)

    up, down = summed(y1 * n0 / total), summed(y0 * n1 / total)
    excess = summed(y1 - seen * n1 / total)
    variance = summed(n0 * n1 * seen * (total - seen) / (total**2 * np.maximum(total - 1, 1)))
    # For the variance of the log ratio (Greenland and Robins 1985, Biometrics 41:55).
    spread = summed((n0 * n1 * seen - y0 * y1 * total) / total**2)
    replicates, dispersion, degrees = _dispersion(counts, cell, y.ravel(), n.ravel(), features)
    is_tested = (replicates.min(axis=1) >= 2) & (up + down > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        pseudo = _PSEUDO * (up * down == 0)
        effect = np.where(up + down > 0, np.log2((up + pseudo) / (down + pseudo)), np.nan)
        error = np.where(pseudo, 0.5 / (up + pseudo) + 0.5 / (down + pseudo), spread / (up * down))
        # Shares of 100% show no scatter, but one more spectrum could have been unmodified.
        is_shared = n0 * n1 * seen > 0
        error = np.maximum(error, summed(n0 * is_shared) ** -2 + summed(n1 * is_shared) ** -2)
        margin = stdtrit(degrees, UPPER_QUANTILE) * np.sqrt(dispersion * error) / np.log(2)
        t = np.where(variance > 0, np.abs(excess) / np.sqrt(dispersion * variance), 0.0)
    margin = np.where(is_tested, margin, np.nan)
    p_value = np.where(is_tested, 2 * stdtr(degrees, -t), np.nan)
    return Comparison(
        np.column_stack([summed(y0), summed(y1)]).astype(np.int64),
        np.column_stack([summed(n0), summed(n1)]).astype(np.int64),
        replicates,
        np.column_stack([summed(y0 * (n1 > 0)), summed(y1 * (n0 > 0))]).astype(np.int64),
        effect,
        effect - margin,
        effect + margin,
        p_value,
        adjusted(p_value),
    )


def adjusted(p_values: Array) -> Array:
    """p-values adjusted by Benjamini and Hochberg (1995, J R Stat Soc B 57:289). NaN stays NaN."""
    # SciPy has this in scipy.stats, whose import takes longer than a whole comparison.
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    result = np.full(len(p_values), np.nan)
    result[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return result


def _dispersion(
    counts: Counts, cell: Array, y: Array, n: Array, features: int
) -> tuple[Array, Array, Array]:
    """Each feature's replicates by group, its moderated dispersion, and the degrees of freedom.

    Dispersion is the variance between replicates over the binomial variance. A feature's own is
    drawn towards the trend of all features. `y` and `n` are the modified and covering spectra of
    each stratum in each group, and `cell` is the index into them of each element of `counts`.
    """
    share = y[cell] / n[cell]
    # A replicate helped to fit the share that it is measured against, which shrinks its residual.
    expected = counts.covering * share * (1 - share) * (1 - counts.covering / n[cell])
    expected *= n[cell] / np.maximum(n[cell] - 1, 1)
    width = int(counts.replicate.max(initial=0)) + 1
    units, unit = np.unique(
        (2 * counts.feature + counts.group) * width + counts.replicate, return_inverse=True
    )
    residual = np.bincount(unit, counts.modified - counts.covering * share)
    side = units // width
    replicates = np.bincount(side, minlength=2 * features).reshape(-1, 2)
    squares = np.bincount(side // 2, residual**2, features)
    binomial = np.bincount(counts.feature, expected, features)
    own_degrees = np.maximum(replicates - 1, 0).sum(axis=1) * (binomial > 0)
    own = squares / np.maximum(binomial, _TINY)
    # Scatter between replicates matters more, against counting noise, the higher the counts.
    depth = binomial / np.maximum(own_degrees, 1)
    weight = own_degrees / (1 + depth)
    slope = max(weight @ (own - 1), 0.0) / max(weight @ depth, _TINY)
    degrees = own_degrees + _PRIOR_DEGREES
    moderated = (own_degrees * own + _PRIOR_DEGREES * (1 + slope * depth)) / degrees
    # With few features, the prior is little more than the feature's own scatter again.
    borrowed = np.minimum(_PRIOR_DEGREES, (own_degrees.sum() - own_degrees) / DEGREES_PER_BORROWED)
    free = np.maximum(replicates - 1, 0).sum(axis=1) + borrowed
    return replicates, np.maximum(moderated, 1.0), np.maximum(free, 1.0)

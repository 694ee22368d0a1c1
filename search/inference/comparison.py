"""Comparing the modified share of covering spectra between two groups of replicates.

A feature has strata: the peptides that carry a shift, or the one place of a site. Shares are
compared inside each stratum and combined as by Mantel and Haenszel, so a protein that merely
grows more abundant changes nothing. Replicates scatter more than counting alone would make them:
the variance is multiplied by that dispersion, and the test is Student's t.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array

_PRIOR_DEGREES = 4.0  # the weight of all features' dispersion against a feature's own
_PSEUDO = 0.25  # added to both sides of a ratio in which one is zero


class Counts(NamedTuple):
    """One element for each stratum in each replicate that covers it. All are numbered from 0."""

    feature: Array
    stratum: Array  # numbered through all features
    replicate: Array
    group: Array  # 0 or 1
    modified: Array
    covering: Array


class Comparison(NamedTuple):
    """One element for each feature. NaN is what the data cannot give."""

    modified: Array  # these three have a column for each group
    covering: Array
    replicates: Array
    log2_ratio: Array  # group 1 over group 0
    low: Array  # 95%
    high: Array
    p_value: Array
    adjusted_p_value: Array  # Benjamini and Hochberg


def compare(counts: Counts) -> Comparison:
    """Effects and tests. A feature that under two replicates of a group cover gets no test."""
    from scipy.special import stdtr, stdtrit

    features, strata = (int(ids.max(initial=-1)) + 1 for ids in counts[:2])
    owner = np.zeros(strata, np.int64)
    owner[counts.stratum] = counts.feature
    cell = 2 * counts.stratum + counts.group
    y, n = (np.bincount(cell, v, 2 * strata).reshape(-1, 2) for v in counts[-2:])
    (y0, y1), (n0, n1), total, seen = y.T, n.T, n.sum(axis=1), y.sum(axis=1)

    def summed(values: Array) -> Array:
        return np.bincount(owner, values, features)

    up, down = summed(y1 * n0 / total), summed(y0 * n1 / total)
    excess = summed(y1 - seen * n1 / total)
    variance = summed(n0 * n1 * seen * (total - seen) / (total**2 * np.maximum(total - 1, 1)))
    spread = summed((n0 * n1 * seen - y0 * y1 * total) / total**2)  # Greenland and Robins
    replicates, dispersion, degrees = _dispersion(counts, cell, y.ravel(), n.ravel(), features)
    is_tested = (replicates.min(axis=1) >= 2) & (up + down > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        pseudo = _PSEUDO * (up * down == 0)
        effect = np.where(up + down > 0, np.log2((up + pseudo) / (down + pseudo)), np.nan)
        error = np.where(pseudo, 0.5 / (up + pseudo) + 0.5 / (down + pseudo), spread / (up * down))
        # Shares of 100% show no scatter, but one more spectrum could have been unmodified.
        is_shared = n0 * n1 * seen > 0
        error = np.maximum(error, summed(n0 * is_shared) ** -2 + summed(n1 * is_shared) ** -2)
        margin = stdtrit(degrees, 0.975) * np.sqrt(dispersion * error) / np.log(2)
        t = np.where(variance > 0, np.abs(excess) / np.sqrt(dispersion * variance), 0.0)
    margin = np.where(is_tested, margin, np.nan)
    p_value = np.where(is_tested, 2 * stdtr(degrees, -t), np.nan)
    return Comparison(
        np.column_stack([summed(y0), summed(y1)]).astype(np.int64),
        np.column_stack([summed(n0), summed(n1)]).astype(np.int64),
        replicates,
        effect,
        effect - margin,
        effect + margin,
        p_value,
        adjusted(p_value),
    )


def adjusted(p_values: Array) -> Array:
    """Benjamini and Hochberg's adjustment, over the values that are not NaN."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    result = np.full(len(p_values), np.nan)
    result[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return result


def _dispersion(
    counts: Counts, cell: Array, y: Array, n: Array, features: int
) -> tuple[Array, Array, Array]:
    """Each feature's replicates by group, its moderated dispersion, and the degrees of freedom."""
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
    own = squares / np.maximum(binomial, 1e-12)
    # Scatter between replicates matters more, against counting noise, the higher the counts.
    depth = binomial / np.maximum(own_degrees, 1)
    weight = own_degrees / (1 + depth)
    slope = max(weight @ (own - 1), 0.0) / max(weight @ depth, 1e-12)
    degrees = own_degrees + _PRIOR_DEGREES
    moderated = (own_degrees * own + _PRIOR_DEGREES * (1 + slope * depth)) / degrees
    # With few features, the prior is little more than the feature's own scatter again.
    borrowed = np.minimum(_PRIOR_DEGREES, (own_degrees.sum() - own_degrees) / 10)
    free = np.maximum(replicates - 1, 0).sum(axis=1) + borrowed
    return replicates, np.maximum(moderated, 1.0), np.maximum(free, 1.0)

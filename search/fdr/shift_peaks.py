"""How likely a shift peak is to be made of wrong matches, which can happen in two ways.

Scattered shifts fall together by chance, the more often the more of them there are. And wrong
matches can favour a mass, which the decoys and near misses (the null) then favour as well. All
counts are of peptides, since the spectra of one peptide share their errors.
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.fdr.q_values import from_counts
from ptmdb.search.kernels.records import Array

_NOMINAL = 1.0005  # Da between masses of the same mass defect, in peptides
_NEIGHBOURS = 10  # nominal masses on each side, whose scattered shifts are the background
_STEPS = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1) * _NOMINAL
_SD_PER_MAD = 1.4826  # of a normal distribution
_SAME_DEFECT = 0.03  # Da on each side
_OCCUPIED = 0.25  # the share of each Da that masses of molecules crowd into
_ROUNDS = 3  # in each, the clusters that proved to be chance join the background
_LEAST_LOG = -700.0  # keeps an exponential above zero


class Clusters(NamedTuple):
    """The shift peaks of the targets, and those that the null forms elsewhere."""

    mass: Array  # Da
    width: Array  # Da on each side
    targets: Array  # peptides
    nulls: Array  # peptides


def expected_by_chance(clusters: Clusters, scattered: Array) -> Array:
    """For each cluster, how many as one-sided as it the wrong matches would form: an E-value.

    `scattered` has the mass of each peptide's shift, target or null, that is in no cluster. Each
    of these masses was a chance to start a cluster, so their number is the correction for the
    masses tried, as in a scan statistic.
    """
    more = np.maximum(clusters.targets, clusters.nulls)
    fewer = np.minimum(clusters.targets, clusters.nulls)
    contested = int(np.count_nonzero(fewer))
    pairs = list(zip(more.tolist(), fewer.tolist(), strict=True))
    by_luck = contested * np.array([_sign_tail(*pair) for pair in pairs])
    typical, dispersion = _neighbouring_windows(clusters, scattered)
    excess = ((more - fewer - 1) / dispersion).tolist()
    is_chance = np.zeros(len(more), np.bool_)
    for _ in range(_ROUNDS):
        sizes = np.where(is_chance, more + fewer, 0)
        # A cluster is not its own background, but until it is judged it is two of the others'.
        sizes = np.maximum(sizes, np.minimum(more, 2))
        background = np.sort(np.append(scattered, np.repeat(clusters.mass, sizes)))
        means = np.maximum(_mean_in_window(clusters, background, sizes), typical) / dispersion
        tails = [_poisson_tail(*pair) for pair in zip(excess, means.tolist(), strict=True)]
        by_scatter = len(background) * np.array(tails)
        is_chance = by_scatter > 1
    return np.asarray(by_scatter + by_luck)


def q_values(clusters: Clusters, expected: Array, classes: Array) -> Array:
    """The least share of false ones among the clusters of a class that are at least as strong.

    Clusters that the null wins count as decoys do (Elias and Gygi 2007). In place of the extra
    decoy stands the number expected by chance, which alone would give the procedure of Benjamini
    and Hochberg (1995). A cluster that the targets do not win has 1.
    """
    is_target = clusters.targets > clusters.nulls
    q = np.ones(len(expected))
    for name in np.unique(classes):
        own = np.flatnonzero(classes == name)
        own = own[np.lexsort((is_target[own], expected[own]))]
        q[own] = from_counts(np.cumsum(~is_target[own]), np.cumsum(is_target[own]), expected[own])
    return np.where(is_target, q, 1.0)


def _neighbouring_windows(clusters: Clusters, scattered: Array) -> tuple[Array, Array]:
    """The median count in each cluster's span at the nominal masses nearby, and the dispersion.

    Where wrong shifts are dense, most of them are in clusters, and they scatter more than Poisson
    counts. Medians take that in, and are not moved by the few real shift peaks among them.
    """
    sizes = clusters.targets + clusters.nulls
    ranks = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    offsets = (2 * ranks + 1) / np.repeat(sizes, sizes) - 1  # evenly over the span
    members = np.repeat(clusters.mass, sizes) + offsets * np.repeat(clusters.width, sizes)
    centres = clusters.mass[:, None] + _STEPS[_STEPS != 0]
    counts = _count(np.sort(np.append(scattered, members)), centres, clusters.width[:, None])
    median = np.median(counts, axis=1)
    variance = (_SD_PER_MAD * np.median(np.abs(counts - median[:, None]), axis=1)) ** 2
    # Twenty counts give a rough variance, so it must be twice a Poisson count's to be believed.
    return median, np.maximum(variance / (2 * (median + 1)), 1)


def _count(masses: Array, centre: Array, width: Array | float) -> Array:
    low, high = (np.searchsorted(masses, centre + side * width) for side in (-1, 1))
    return np.asarray(high - low)


def _mean_in_window(clusters: Clusters, background: Array, own: Array) -> Array:
    """The background peptides to expect in each cluster's span, apart from its `own`."""
    band = np.clip(clusters.width, _SAME_DEFECT, _NOMINAL / 2)
    alike = _count(background, clusters.mass[:, None] + _STEPS, band[:, None]).sum(axis=1) - own
    around = _count(background, clusters.mass, _NEIGHBOURS + 0.5) - own + 1
    per_dalton = np.maximum(alike / (2 * band), around / np.maximum(_OCCUPIED, 2 * band))
    return np.asarray(per_dalton / len(_STEPS) * 2 * clusters.width)


def _poisson_tail(count: float, mean: float) -> float:
    """P(X >= count), bounded from above by a geometric series."""
    if count <= mean:
        return 1.0
    log = count * math.log(mean) - mean - math.lgamma(count + 1)
    return min(math.exp(max(log, _LEAST_LOG)) / (1 - mean / (count + 1)), 1.0)


def _sign_tail(more: int, fewer: int) -> float:
    """The chance of `more` heads before a fair coin has shown `fewer` tails, bounded likewise."""
    if not fewer:
        return 0.0
    tosses = more + fewer - 1
    log = math.lgamma(tosses + 1) - math.lgamma(more + 1) - math.lgamma(fewer)
    first = math.exp(max(log - tosses * math.log(2), _LEAST_LOG))
    return min(first / (1 - (fewer - 1) / (more + 1)), 1.0)

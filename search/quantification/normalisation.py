"""Making runs and channels comparable, and pooling them into samples.

Every matrix has a row for each peptidoform, and holds log2 intensities with NaN for no value.
"""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.kernels.records import Array

_ROUNDS = 4  # like columns agree after two; more would also level unlike fractions
_FEWEST_SHARED = 5  # rows; the median ratio of fewer is no better than none
_SAME_FRACTION = 0.5  # of the peptidoforms of the richer run are also in its technical replicate


def row_means(values: Array) -> Array:
    """The mean of each row's values, or NaN if it has none."""
    is_measured = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(is_measured, values, 0).sum(axis=1) / is_measured.sum(axis=1))


def row_medians(values: Array) -> Array:
    """The median of each row's values, or NaN if it has none."""
    ordered, counts = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    middle = ordered[rows, np.maximum(counts - 1, 0) // 2] + ordered[rows, counts // 2]
    return np.asarray(middle / 2)


def offsets(columns: Sequence[tuple[Array, Array]]) -> Array:
    """Each column's median log2 ratio to the others, on the rows that they share.

    A column is its rows and their values. Ratios, unlike a column's own median, do not depend on
    how deep a run was measured. This takes most peptidoforms to be unchanged, as do Anders and
    Huber (2010, Genome Biol 11, R106).
    """
    counts = np.bincount(np.concatenate([rows for rows, _ in columns]))
    shared = [(rows[counts[rows] > 1], values[counts[rows] > 1]) for rows, values in columns]
    found = np.zeros(len(columns))
    for _ in range(_ROUNDS):
        means = np.zeros(len(counts))
        for (rows, values), offset in zip(shared, found, strict=True):
            means[rows] += (values - offset) / counts[rows]
        for column, (rows, values) in enumerate(shared):
            if len(rows) >= _FEWEST_SHARED:
                found[column] = np.median(values - means[rows])
    return found


def normalised(values: Array) -> Array:
    """Each column less its offset."""
    rows = [np.flatnonzero(np.isfinite(column)) for column in values.T]
    return values - offsets([(own, values[own, column]) for column, own in enumerate(rows)])


def total(values: Array) -> Array:
    """The log2 of each row's summed intensity."""
    summed = np.nansum(np.exp2(values), axis=1)
    return np.log2(np.where(summed > 0, summed, np.nan))


def fractions(values: Array) -> Array:
    """The fraction of each run of one sample, numbered from 0.

    Runs that share most of their peptidoforms are technical replicates of one fraction.
    """
    is_measured = np.isfinite(values).astype(np.float32)
    shared = is_measured.T @ is_measured
    is_alike = shared >= _SAME_FRACTION * np.maximum.outer(shared.diagonal(), shared.diagonal())
    first = np.arange(len(shared))
    for run in range(len(shared)):
        first[run] = first[np.argmax(is_alike[run])]
    return np.unique(first, return_inverse=True)[1]


def pooled(values: Array) -> Array:
    """The runs of one sample as one column: technical replicates averaged, fractions summed."""
    if values.shape[1] == 1:
        return values[:, 0]
    own = fractions(values)
    return total(np.column_stack([row_means(values[:, own == n]) for n in range(own.max() + 1)]))


def joined(plexes: Sequence[Array], references: Sequence[Array] | None) -> list[Array]:
    """The channels of several plexes, with each row brought to one level in all of them.

    A row's level in a plex is that of the channels in the mask `references`, as in internal
    reference scaling (Plubell et al. 2017, Mol Cell Proteomics 16, 873), or else its median.
    """
    if len(plexes) == 1:
        return [*plexes]
    levels = [
        row_means(plex[:, references[n]]) if references else row_medians(plex)
        for n, plex in enumerate(plexes)
    ]
    common = row_means(np.column_stack(levels))
    return [plex + (common - level)[:, None] for plex, level in zip(plexes, levels, strict=True)]

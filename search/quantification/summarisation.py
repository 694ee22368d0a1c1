"""The amount of a site or a protein, from those of its peptidoforms."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.normalisation import row_means

_CELLS = 1 << 21  # that are summarised at a time, to bound the memory
_ROUNDS = 12  # of alternating means, which is ample unless peptidoforms barely overlap
_PLAIN_ROUNDS = 3  # before the residuals say which values to trust
_HUBER = 1.345  # standard deviations; loses 5% of the precision of a mean on normal errors
_SD_PER_MAD = 1.4826
_LEAST_SD = 0.01  # log2


class Members(NamedTuple):
    """Which peptidoforms make up each finding. Sorted by finding; every finding has some."""

    finding: Array
    peptidoform: Array

    def starts(self) -> Array:
        """The first member of each finding."""
        return np.flatnonzero(np.diff(self.finding, prepend=-1))

    def sums(self, values: Array) -> Array:
        """The rows of `values`, one for each member, summed by finding."""
        if not len(values):
            return values
        return np.add.reduceat(values, self.starts(), axis=0)


def summarise(values: Array, members: Members, *, is_sum: bool = False) -> Array:
    """Log2 intensities of findings by sample, from those of peptidoforms by sample.

    Each value is taken to be its peptidoform's response plus the sample's amount, so a missing one
    biases nothing. Outliers weigh less (Huber), as in MSqRobSum (Sticker et al. 2020, Mol Cell
    Proteomics 19, 1209). The result is on the scale of the peptidoforms' sum.

    A protein's peptides each measure all of it. With `is_sum` the peptidoforms are parts, as those
    of a site are, and weigh by their intensity.
    """
    starts, sizes = members.starts(), np.bincount(members.finding)
    found = values[members.peptidoform[starts]]
    block = np.where(sizes > 1, starts * values.shape[1] // _CELLS, -1)
    for number in np.unique(block[block >= 0]):
        is_own = block == number
        finding = np.repeat(np.arange(is_own.sum()), sizes[is_own])
        own = Members(finding, members.peptidoform[is_own[members.finding]])
        found[is_own] = _summarise(values[own.peptidoform], own, is_sum)
    return found


def _summarise(own: Array, members: Members, is_sum: bool) -> Array:
    is_measured, response = np.isfinite(own), np.nan_to_num(row_means(own))
    own, weight = np.nan_to_num(own), is_measured.astype(float)
    # With one or two values in a sample, a residual says little about the error.
    is_telling = is_measured & (members.sums(weight) > 2)[members.finding]
    is_telling &= is_measured.sum(axis=1, keepdims=True) > 1
    full = weight = weight * np.exp2(response[:, None] * is_sum)
    for done in range(_ROUNDS):
        amount = _ratio(members.sums(weight * (own - response[:, None])), members.sums(weight))
        left = own - amount[members.finding]
        response = _ratio((weight * left).sum(axis=1), weight.sum(axis=1))
        if done >= _PLAIN_ROUNDS and is_telling.any():
            residual = np.abs(left - response[:, None])
            if done == _PLAIN_ROUNDS:
                limit = _HUBER * max(_SD_PER_MAD * np.median(residual[is_telling]), _LEAST_SD)
            weight = full * limit / np.maximum(residual, limit)
    level = members.sums(np.exp2(response) * is_measured.any(axis=1))
    level = np.log2(np.where(level > 0, level, np.nan))
    return np.where(members.sums(weight) > 0, amount + level[:, None], np.nan)


def occupancy(amounts: Array, modified: Members, covering: Members, is_bare: Array) -> Array:
    """The modified share of each site's summed intensity, by sample.

    `amounts` are intensities, not logarithms, with 0 for no value. `is_bare` marks the members of
    `covering` that have no shift at the site. Where they or the modified ones have no value, the
    share is NaN.
    """
    own, whole = modified.sums(amounts[modified.peptidoform]), amounts[covering.peptidoform]
    is_known = (own > 0) & (covering.sums(whole * is_bare[:, None]) > 0)
    return np.where(is_known, _ratio(own, covering.sums(whole)), np.nan)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)

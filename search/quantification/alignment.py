"""Putting runs on one time scale by the peptidoforms that they share, and telling which are alike.

No run need overlap with all the others: each is fitted to the consensus of those before it, so
fractions join through their neighbours. A run that shares too little starts a scale of its own.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.groups import best_of_each, spread, trend

FEWEST_SHARED = 8  # peptidoforms; fewer cannot show both a line and the scatter about it
# Of the smaller run's peptidoforms. Replicates share over half, and fractions that are not
# neighbours a tenth or so.
_LEAST_OVERLAP = 1 / 3
_MOST_COUNTED = 50_000  # peptidoforms, spread evenly, from which the overlaps are counted


class Alignment(NamedTuple):
    """`time` has an element for each link, and the rest one for each run."""

    time: Array  # on its run's scale
    scale: Array  # runs with the same number share a time scale
    sd: Array  # seconds on that scale, about the consensus; 0 for a run that is alone
    is_donor: Array  # (runs, runs): whether they are alike enough for transfers


def warp(source: Array, target: Array, at: Array) -> Array:
    """The target's time for each of `at`, from the times of the same peptidoforms in both.

    Tukey's resistant line takes up another length of gradient, and running medians the rest.
    """
    low, _, high = np.array_split(np.argsort(source, kind="stable"), 3)
    span = np.median(source[high]) - np.median(source[low])
    slope = (np.median(target[high]) - np.median(target[low])) / span if span > 0 else 1.0
    return np.asarray(slope * at + trend(source, target - slope * source, at))


def align_runs(links: Array, species: Array, runs: int) -> Alignment:
    """Align by each link's `species`: its peptide and mass, numbered. Links are in order of run."""
    count = int(species.max(initial=0)) + 1
    anchors = best_of_each(links["run"].astype(np.int64) * count + species, links["intensity"])
    by_run = np.split(anchors, np.searchsorted(links["run"][anchors], np.arange(1, runs)))
    bounds = np.searchsorted(links["run"], np.arange(runs + 1))
    overlap = _overlaps([species[own] for own in by_run], count)
    time, scale, sd = links["time"].astype(np.float64), np.full(runs, -1), np.zeros(runs)
    sizes = np.array([len(own) for own in by_run])
    while (scale < 0).any():
        run = first = int(np.argmax(np.where(scale < 0, sizes, -1)))
        total, seen, nearness = np.zeros(count), np.zeros(count), np.zeros(runs)
        while True:
            own = by_run[run]
            shared = own[seen[species[own]] > 0]
            if run != first:
                if len(shared) < FEWEST_SHARED:
                    break
                consensus = total[species[shared]] / seen[species[shared]]
                whole = slice(bounds[run], bounds[run + 1])
                time[whole] = warp(time[shared], consensus, time[whole])
                sd[run] = spread(time[shared] - consensus)
            scale[run] = first
            total[species[own]] += time[own]
            seen[species[own]] += 1
            if (scale >= 0).all():
                break
            nearness = np.maximum(nearness, overlap[run])
            run = int(np.argmax(np.where(scale < 0, nearness, -1)))
        others = sd[(scale == first) & (np.arange(runs) != first)]
        sd[first] = np.median(others) if len(others) else 0.0
    smaller = np.minimum.outer(overlap.diagonal(), overlap.diagonal())
    is_donor = (overlap >= _LEAST_OVERLAP * smaller) & (overlap > 0) & (scale[:, None] == scale)
    return Alignment(time, scale, sd, is_donor & ~np.eye(runs, dtype=np.bool_))


def _overlaps(by_run: list[Array], count: int) -> Array:
    """How many species each pair of runs shares, of an even sample of them."""
    step = count // _MOST_COUNTED + 1
    has = np.zeros((len(by_run), count // step + 1), np.float32)
    for run, own in enumerate(by_run):
        has[run, own[own % step == 0] // step] = 1
    return np.asarray(has @ has.T)

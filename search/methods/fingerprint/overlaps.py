"""Equal shifts in overlapping peptides, and how often chance gives as good."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.fingerprint.explanations import Explainer
from ptmdb.search.methods.fingerprint.model import Peak, Peptides, Settings
from ptmdb.search.methods.fingerprint.peptides import displaced, spans, widths, within

_UNKNOWN = 0.03  # the weight, per residue, of all the shifts that no catalogue has
_NULL_WORK = 4_000_000  # entries to go through for the null; more rounds add little
_PARTIAL = 0.5  # for a peptide that is also there unmodified
_BEFORE_PROLINE = 0.2


class Protease(NamedTuple):
    """What one protease's lists leave to explain."""

    peaks: Array  # indices in the list of all peaks
    mz: Array
    freedom: Array
    peptides: Peptides
    prior: Array  # log weight of each peptide as a carrier of a shift


class Readings(NamedTuple):
    """Every peak as every peptide that is within the bounds."""

    protease: Array
    peak: Array
    start: Array
    stop: Array
    shift: Array
    mz: Array
    merit: Array


class Groups(NamedTuple):
    """Sets of readings, from two proteases or more, that share a shift and some residues."""

    readings: Readings
    members: Array  # group i has members[first[i]:last[i]]
    first: Array
    last: Array
    start: Array
    stop: Array
    mass: Array
    score: Array


def protease(peaks: Sequence[Peak], owned: Sequence[int], peptides: Peptides) -> Protease:
    """Gather one protease's open peaks. Its unmodified ones tell how often it misses a site."""
    seen = {(peaks[i].start, peaks[i].stop) for i in owned if peaks[i].kind == "unmodified"}
    is_seen = np.array([span in seen for span in zip(peptides.start, peptides.stop, strict=True)])
    mz = [peaks[i].mz for i in owned]
    usual = (peptides.mz >= min(mz)) & (peptides.mz <= max(mz)) & ~peptides.before_proline
    whole, joined = usual & (peptides.missed == 0), usual & (peptides.missed > 0)
    rate = (np.sum(is_seen[whole]) + 1) / (whole.sum() + 2)
    ratio = min((np.sum(is_seen[joined]) + 1) / (joined.sum() * rate + 2), 1.0)
    prior = (
        peptides.missed * np.log(ratio)
        + is_seen * np.log(_PARTIAL)
        + (peptides.before_proline & ~is_seen.astype(bool)) * np.log(_BEFORE_PROLINE)
    )
    free = [i for i in owned if peaks[i].freedom > 0 and peaks[i].same_as is None]
    return Protease(
        np.array(free, np.int64),
        np.array([peaks[i].mz for i in free]),
        np.array([peaks[i].freedom for i in free]),
        peptides,
        prior,
    )


def all_readings(proteases: Sequence[Protease], settings: Settings) -> Readings:
    """The shift of each peak from each peptide, within the bounds and beyond the threshold."""
    middle = (settings.min_shift + settings.max_shift) / 2
    parts = []
    for number, (peaks, mz, freedom, peptides, prior) in enumerate(proteases):
        owner, hit = within(peptides.mz, mz - middle, settings.max_shift - middle)
        keep = np.abs(mz[owner] - peptides.mz[hit]) >= settings.threshold
        owner, hit = owner[keep], hit[keep]
        # How seldom one of this list's open peaks falls on a given mass.
        window = np.maximum(2 * widths(settings.shift_tolerance, mz), 0.02)
        crowding = np.minimum(len(mz) * window / 1000, 0.5)
        merit = prior[hit] + np.log(freedom / crowding)[owner]
        places = peptides.start[hit], peptides.stop[hit]
        shift = mz[owner] - peptides.mz[hit]
        parts.append((np.full(len(hit), number), peaks[owner], *places, shift, mz[owner], merit))
    return Readings._make(np.concatenate(column) for column in zip(*parts, strict=True))


def find_groups(proteases: Sequence[Protease], explainer: Explainer, settings: Settings) -> Groups:
    """Cut the protein at every peptide end, and in each piece gather the shifts that agree."""
    readings = all_readings(proteases, settings)
    ends = np.unique(np.concatenate([readings.start, readings.stop]))
    members, piece = spans(*(np.searchsorted(ends, end) for end in (readings.start, readings.stop)))
    key = piece * 1e5 + readings.shift[members]
    order = np.argsort(key, kind="stable")
    members, key = members[order], key[order]
    width = widths(settings.shift_tolerance, readings.mz[members])
    first, last = np.arange(len(key)), np.searchsorted(key, key + width, "right")

    def summed(values: Array) -> Array:
        running = np.append(np.zeros(1, values.dtype), np.cumsum(values[members]))
        return np.asarray(running[last] - running[first])

    kinds = sum((summed((readings.protease == n) * 1) > 0) * 1 for n in range(len(proteases)))
    is_maximal = np.diff(np.maximum.accumulate(last), prepend=0) > 0
    labels = np.random.default_rng(0).integers(0, 2**63, len(readings.peak), np.uint64)
    identity, good = summed(labels), np.flatnonzero(is_maximal & (np.asarray(kinds) > 1))
    good = np.sort(good[np.unique(identity[good], return_index=True)[1]])  # once, not per piece
    first, last, width = first[good], last[good], width[good]

    owner, slot = spans(first, last)
    start, stop = np.zeros(len(first), np.int64), np.full(len(first), len(explainer.text))
    np.maximum.at(start, owner, readings.start[members[slot]])
    np.minimum.at(stop, owner, readings.stop[members[slot]])
    mass, mz = summed(readings.shift) / (last - first), summed(readings.mz) / (last - first)
    spread = readings.shift[members[last - 1]] - readings.shift[members[first]]
    window = widths(settings.unimod_tolerance, mz)
    density = explainer.weights(start, stop, mass, window) / (2 * window) / 20
    density += _UNKNOWN * (stop - start) / (settings.max_shift - settings.min_shift)
    score = summed(readings.merit) + np.log(density) - 2 * (spread / width) ** 2
    return Groups(readings, members, first, last, start, stop, mass, score)


def expected_by_chance(
    groups: Groups, proteases: Sequence[Protease], explainer: Explainer, settings: Settings
) -> Array:
    """For each group, the mean number as good when the peaks are moved to unrelated masses."""
    rounds = int(np.clip(_NULL_WORK // max(len(groups.members), 1), 20, 200))
    moved = [displaced(one.mz, rounds, seed) for seed, one in enumerate(proteases)]
    null = []
    for turn in range(rounds):
        unrelated = [one._replace(mz=mz[turn]) for one, mz in zip(proteases, moved, strict=True)]
        null.append(find_groups(unrelated, explainer, settings).score)
    return expectation(groups.score, np.concatenate(null), rounds)


def expectation(scores: Array, null: Array, rounds: int) -> Array:
    """One is added to the count, as no number of rounds can show that chance never does it."""
    return np.asarray((len(null) - np.searchsorted(np.sort(null), scores) + 1) / rounds)

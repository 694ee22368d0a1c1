"""Equal shifts in overlapping peptides (Barsnes et al. 2008), and how often chance gives them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.fingerprint.explanations import Explainer
from ptmdb.search.methods.fingerprint.model import Peak, Peptides, Settings
from ptmdb.search.methods.fingerprint.peptides import displaced, spans, widths, within

# All set by judgement.
_UNKNOWN = 0.03  # the weight, per residue, of all the shifts that no catalogue has
_NULL_WORK = 4_000_000  # entries to go through for the null; more rounds add little
_PARTIAL = 0.5  # the weight of a peptide that is also seen unmodified
_BEFORE_PROLINE = 0.2  # and of one that is cut before a proline
_LEAST_WINDOW = 0.02  # Da, in which a peak may fall on a mass by chance
_MASS_RANGE = 1000  # Da over which a list's peaks are taken to be spread
_MOST_CROWDING = 0.5  # caps the chance that some peak falls on a given mass
_CATALOGUE_SCALE = 20  # divides the catalogue's weights, to set them against _UNKNOWN
_FEWEST_ROUNDS, _MOST_ROUNDS = 20, 200  # of the null


class Protease(NamedTuple):
    """The peaks of one protease that the filters leave, and its theoretical peptides."""

    peaks: Array  # indices in the list of all peaks
    mz: Array
    chance_fit: Array  # of each peak: see `Peak`
    peptides: Peptides
    prior: Array  # log weight of each peptide as a carrier of a shift


class Assignments(NamedTuple):
    """Every pairing of a peak with a peptide whose mass is within the shift bounds, as columns."""

    protease: Array
    peak: Array
    start: Array
    stop: Array
    shift: Array  # Da
    mz: Array  # the peak's MH+
    log_odds: Array  # the peptide's prior, and how unlikely the peak is to fit by chance


class Groups(NamedTuple):
    """Sets of assignments, from two proteases or more, that share a shift and some residues."""

    assignments: Assignments
    members: Array  # group i has members[first[i]:last[i]]
    first: Array
    last: Array
    start: Array  # with `stop`, the shared residues
    stop: Array
    mass: Array  # Da, the mean shift
    score: Array


def protease(peaks: Sequence[Peak], owned: Sequence[int], peptides: Peptides) -> Protease:
    """One protease's remaining peaks. Its unmodified ones tell how often it misses a site."""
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
    free = [i for i in owned if peaks[i].chance_fit > 0 and peaks[i].same_as is None]
    return Protease(
        np.array(free, np.int64),
        np.array([peaks[i].mz for i in free]),
        np.array([peaks[i].chance_fit for i in free]),
        peptides,
        prior,
    )


def all_assignments(proteases: Sequence[Protease], settings: Settings) -> Assignments:
    """The shift of each peak from each peptide, within the bounds and beyond the threshold."""
    middle = (settings.min_shift + settings.max_shift) / 2
    parts = []
    for number, (peaks, mz, chance_fit, peptides, prior) in enumerate(proteases):
        owner, hit = within(peptides.mz, mz - middle, settings.max_shift - middle)
        keep = np.abs(mz[owner] - peptides.mz[hit]) >= settings.threshold
        owner, hit = owner[keep], hit[keep]
        # The chance that one of this list's remaining peaks falls on a given mass.
        window = np.maximum(2 * widths(settings.shift_tolerance, mz), _LEAST_WINDOW)
        crowding = np.minimum(len(mz) * window / _MASS_RANGE, _MOST_CROWDING)
        log_odds = prior[hit] + np.log(chance_fit / crowding)[owner]
        places = peptides.start[hit], peptides.stop[hit]
        shift = mz[owner] - peptides.mz[hit]
        parts.append((np.full(len(hit), number), peaks[owner], *places, shift, mz[owner], log_odds))
    return Assignments._make(np.concatenate(column) for column in zip(*parts, strict=True))


def find_groups(proteases: Sequence[Protease], explainer: Explainer, settings: Settings) -> Groups:
    """Cut the protein at every peptide end, and in each piece gather the shifts that agree."""
    assignments = all_assignments(proteases, settings)
    ends = np.unique(np.concatenate([assignments.start, assignments.stop]))
    members, piece = spans(
        *(np.searchsorted(ends, end) for end in (assignments.start, assignments.stop))
    )
    key = piece * 1e5 + assignments.shift[members]
    order = np.argsort(key, kind="stable")
    members, key = members[order], key[order]
    width = widths(settings.shift_tolerance, assignments.mz[members])
    first, last = np.arange(len(key)), np.searchsorted(key, key + width, "right")

    def summed(values: Array) -> Array:
        running = np.append(np.zeros(1, values.dtype), np.cumsum(values[members]))
        return np.asarray(running[last] - running[first])

    kinds = sum((summed((assignments.protease == n) * 1) > 0) * 1 for n in range(len(proteases)))
    is_maximal = np.diff(np.maximum.accumulate(last), prepend=0) > 0
    labels = np.random.default_rng(0).integers(0, 2**63, len(assignments.peak), np.uint64)
    identity, good = summed(labels), np.flatnonzero(is_maximal & (np.asarray(kinds) > 1))
    good = np.sort(good[np.unique(identity[good], return_index=True)[1]])  # once, not per piece
    first, last, width = first[good], last[good], width[good]

    owner, slot = spans(first, last)
    start, stop = np.zeros(len(first), np.int64), np.full(len(first), len(explainer.text))
    np.maximum.at(start, owner, assignments.start[members[slot]])
    np.minimum.at(stop, owner, assignments.stop[members[slot]])
    mass, mz = summed(assignments.shift) / (last - first), summed(assignments.mz) / (last - first)
    spread = assignments.shift[members[last - 1]] - assignments.shift[members[first]]
    window = widths(settings.unimod_tolerance, mz)
    density = explainer.weights(start, stop, mass, window) / (2 * window) / _CATALOGUE_SCALE
    density += _UNKNOWN * (stop - start) / (settings.max_shift - settings.min_shift)
    score = summed(assignments.log_odds) + np.log(density) - 2 * (spread / width) ** 2
    return Groups(assignments, members, first, last, start, stop, mass, score)


def expected_by_chance(
    groups: Groups, proteases: Sequence[Protease], explainer: Explainer, settings: Settings
) -> Array:
    """For each group, the mean number that score as well when the peaks are displaced."""
    rounds = int(np.clip(_NULL_WORK // max(len(groups.members), 1), _FEWEST_ROUNDS, _MOST_ROUNDS))
    moved = [displaced(one.mz, rounds, seed) for seed, one in enumerate(proteases)]
    null = []
    for turn in range(rounds):
        unrelated = [one._replace(mz=mz[turn]) for one, mz in zip(proteases, moved, strict=True)]
        null.append(find_groups(unrelated, explainer, settings).score)
    return expectation(groups.score, np.concatenate(null), rounds)


def expectation(scores: Array, null: Array, rounds: int) -> Array:
    """For each score, how many null scores per round are at least as high.

    One is added to the count, as no number of rounds can show that chance never does it.
    """
    return np.asarray((len(null) - np.searchsorted(np.sort(null), scores) + 1) / rounds)

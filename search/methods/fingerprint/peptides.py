"""Theoretical peptides, and finding masses among them."""

import numpy as np

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.masses import PROTON, RESIDUE_MASSES, WATER
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.fingerprint.model import Peptides
from ptmdb.search.spectra.accuracy import Tolerance

MIN_LENGTH = 4
MAX_LENGTH = 80
CLUSTER_SPACING = 1.000495  # Da; peptide masses crowd around multiples of this
_MOST_MISSED = 4  # in an irregular peptide
_UNKNOWN = 1e6  # the mass of X, B, Z and the gap between proteins, which no peak reaches

FEWEST_STEPS, MOST_STEPS = 3, 100  # by which a peak is displaced; a judgement


def cleave(text: str, enzyme: Enzyme, fixed: FixedModifications, missed: int) -> Peptides:
    """The peptides that follow the enzyme, and those that it gives by cutting before a proline."""
    regular, optional = _sites(text, enzyme)
    ends = np.flatnonzero(regular | optional)
    first, last = spans(np.arange(len(ends)) + 1, np.searchsorted(ends, ends + MAX_LENGTH, "right"))
    peptides = _with_masses(text, enzyme, fixed, ends[first], ends[last])
    return Peptides._make(column[peptides.missed <= missed] for column in peptides)


def irregular(text: str, enzyme: Enzyme, fixed: FixedModifications, missed: int) -> Peptides:
    """Peptides with one end that defies the enzyme, or with more missed cleavages than allowed."""
    regular, optional = _sites(text, enzyme)
    places = np.arange(len(text))
    start, stop = spans(places + 1, np.minimum(places + MAX_LENGTH, len(text)))
    anchored = regular[start] | regular[stop]
    found = _with_masses(text, enzyme, fixed, start[anchored], stop[anchored])
    is_whole = (regular | optional)[found.start] & (regular | optional)[found.stop]
    too_many = (found.missed > missed) & (found.missed <= max(_MOST_MISSED, missed + 1))
    keep = np.where(is_whole, too_many, found.missed <= missed)
    return Peptides._make(column[keep] for column in found)


def spans(first: Array, last: Array) -> tuple[Array, Array]:
    """Every (i, j) with first[i] <= j < last[i]."""
    counts = np.maximum(last - first, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(counts.sum()) + (first - np.cumsum(counts) + counts)[owner]


def within(ordered: Array, centres: Array, widths: Array | float) -> tuple[Array, Array]:
    """Every (i, j) for which ordered[j] lies within the width of centres[i]."""
    first = np.searchsorted(ordered, centres - widths)
    return spans(first, np.searchsorted(ordered, centres + widths, "right"))


def widths(tolerance: Tolerance, mz: Array) -> Array:
    """The tolerance in Da at each mass."""
    constant, slope = tolerance.line()
    return np.asarray(constant + slope * mz)


def displaced(mz: Array, rounds: int, seed: int) -> Array:
    """The peaks moved to masses unrelated to the protein, for a null model: (rounds, peaks).

    Each peak moves by whole steps between clusters of peptide masses, as shifts that fit by chance
    are far commoner there than an even spread would suggest.
    """
    rng, shape = np.random.default_rng(seed), (rounds, len(mz))
    steps = rng.integers(FEWEST_STEPS, MOST_STEPS, shape) * rng.choice([-1, 1], shape)
    return np.asarray(mz + steps * CLUSTER_SPACING)


def _sites(text: str, enzyme: Enzyme) -> tuple[Array, Array]:
    """Whether a peptide may end before each letter: by the rule, and by an exception to it."""
    regular, optional = np.zeros(len(text), np.bool_), np.zeros(len(text), np.bool_)
    for i in range(1, len(text)):
        before, after = text[i - 1], text[i]
        regular[i] = "*" in (before, after) or (before in enzyme.before and after in enzyme.after)
        lost_methionine = text[i - 2 : i] == "*M"
        optional[i] = lost_methionine or (before in enzyme.before and after == "P")
    return regular, optional & ~regular


def _with_masses(
    text: str, enzyme: Enzyme, fixed: FixedModifications, start: Array, stop: Array
) -> Peptides:
    """These stretches as peptides in order of MH+, without those too short or of unknown mass."""
    regular, optional = _sites(text, enzyme)
    masses = np.array([RESIDUE_MASSES.get(letter, _UNKNOWN) + fixed.on(letter) for letter in text])
    prefix, cuts = np.append(0, np.cumsum(masses)), np.cumsum(regular)
    mz = prefix[stop] - prefix[start] + WATER + PROTON + fixed.on(N_TERM) + fixed.on(C_TERM)
    exempt = optional & np.array([text[i - 2 : i] != "*M" for i in range(len(text))])
    order = np.flatnonzero((stop - start >= MIN_LENGTH) & (mz < _UNKNOWN))
    order = order[np.argsort(mz[order], kind="stable")]
    columns = (start, stop, mz, cuts[stop - 1] - cuts[start], exempt[start] | exempt[stop])
    return Peptides._make(column[order] for column in columns)

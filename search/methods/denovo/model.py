"""The records that the alignment's kernels work on, and what each kind of block earns.

An alignment's odds are a log-likelihood ratio: the protein's residues given that the read comes
from them, against residues drawn at random. So identical residues earn -log(frequency), and a
block of equal mass earns -log(the chance that random residues reach that mass), each less the
cost of how rare such a block is in a true alignment.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ALPHABET, CODES
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.kernels.records import Array, Record, field, record, records
from ptmdb.search.limits import MAX_LENGTH
from ptmdb.search.methods.denovo.blosum import blosum
from ptmdb.search.methods.denovo.reads import Query

# The kinds of block.
SAME, EQUAL_MASS, MODIFIED, SUBSTITUTED, CROSSED, UNKNOWN, OVERHANG = range(7)

MIN_LENGTH = 5  # residues of a peptide
BINS_PER_DA = 100  # of the tables by mass
LEAST_SHIFT, GREATEST_SHIFT = -200, 500  # Da; the range of one mass shift
HEAVIEST_GAP = 2000  # Da; a heavier block scores as this
N_TERM_BIT, C_TERM_BIT = 1 << 30, 1 << 31

# Costs and rewards, in nats. They are judgements of how often true alignments have each feature.
IDENTITY_COST = 0.1  # about nine residues in ten are read correctly
BLOCK_COST, UNIT_COST = 1.6, 0.8  # an error of equal mass, and each residue of the read in it
MODIFICATION_COST = 2.5  # an expected modification that the read does not name
UNKNOWN_COST = 7.0  # a mass shift that is not expected
REGULAR_END, IRREGULAR_END = 2.1, -2.2  # nine true ends in ten follow the enzyme; by chance, one
_SUBSTITUTION_COST = 4.1  # about one residue in a hundred differs
_LEAST_CHANCE = 1e-3  # caps what a rare mass earns
NO_ODDS = -1e9  # no alignment is possible

# Swiss-Prot's composition in percent, with I under L.
_FREQUENCIES = {
    "A": 8.3, "C": 1.4, "D": 5.5, "E": 6.7, "F": 3.9, "G": 7.1, "H": 2.3, "K": 5.8, "L": 15.6,
    "M": 2.4, "N": 4.1, "P": 4.7, "Q": 3.9, "R": 5.5, "S": 6.6, "T": 5.4, "V": 6.9, "W": 1.1,
    "Y": 2.9,
}  # fmt: skip


class AlignmentModel(Record):
    """The scoring tables and limits of one round. Log odds are in nats."""

    residue_mass: Array = field("f8", 32)  # Da by residue code, with fixed modifications
    identity: Array = field("f8", 32)  # log odds of an identical residue, by code
    substitution: Array = field("f8", (32, 32))  # log odds, by protein code, then read code
    wildcard: Array = field("i8", 256)  # by letter: the bits of the codes that it stands for
    tolerance: float  # Da within which two masses are equal
    termini: int  # how many of a peptide's ends must follow the enzyme
    depth: int  # the most units or residues in a block
    in_a_row: int  # the most consecutive substitutions
    has_known: bool  # some modification is expected
    # By shift bin: the bits of the sites where such a modification is expected.
    known: Array = field("u4", (GREATEST_SHIFT - LEAST_SHIFT) * BINS_PER_DA)
    # By mass bin: -log(chance of reaching it).
    rarity: Array = field("f4", HEAVIEST_GAP * BINS_PER_DA)


class PackedQuery(Record):
    """A prepared read, as kernels take it."""

    units: int  # residues and gaps
    code: Array = field("u1", MAX_LENGTH)  # each unit's residue code; 0 for a gap
    prefix: Array = field("f8", MAX_LENGTH + 1)  # Da of the units before each index


class Hit(Record):
    """One alignment of a read to a peptide."""

    start: int  # the peptide's position in the protein text
    length: int  # residues; 0 for no hit
    odds: float  # log odds, in nats
    blocks: int  # how many of `block` are used
    # From the last block to the first: its kind, the read's units and the protein's residues.
    block: Array = field("u1", (MAX_LENGTH, 3))


class Text(NamedTuple):
    """The protein text that reads are aligned to."""

    codes: Array  # uint8 (positions,): residue codes and cleavage flags, of targets then decoys
    letters: Array  # uint8 (target positions,): ASCII, which tells B, Z and X apart


class Known(NamedTuple):
    """An expected modification: given by the user, written in the reads, or found to recur."""

    site: str  # a residue, N-term or C-term
    mass: float  # Da


def site_bit(site: str) -> int:
    return {N_TERM: N_TERM_BIT, C_TERM: C_TERM_BIT}.get(site) or 1 << CODES[site]


def build_model(
    fixed: FixedModifications, tolerance: float, termini: int, known: Iterable[Known], deep: bool
) -> AlignmentModel:
    """The model of one round. `deep` allows blocks of five and two substitutions in a row."""
    model = record(AlignmentModel)
    model.residue_mass = fixed.residue_masses()
    model.tolerance, model.termini = tolerance, termini
    model.depth, model.in_a_row = (5, 2) if deep else (3, 1)
    for code, letter in enumerate(ALPHABET[1:], 1):
        model.identity[code] = -math.log(_FREQUENCIES.get(letter, 1.0) / 100) - IDENTITY_COST
        for other, read in enumerate(ALPHABET[1:], 1):
            # BLOSUM, in half bits, tells which substitution is likelier.
            score = max(blosum(one, read) for one in ("IL" if letter == "L" else letter))
            model.substitution[code, other] = -_SUBSTITUTION_COST + score * math.log(2) / 2
    for letter, meant in {"B": "DN", "Z": "EQ", "X": _FREQUENCIES}.items():
        model.wildcard[ord(letter)] = sum(map(site_bit, meant))
    for site, mass in known:
        edges = (round((mass + e - LEAST_SHIFT) * BINS_PER_DA) for e in (-tolerance, tolerance))
        first, last = (max(edge, 0) for edge in edges)
        model.known[first : last + 1] |= site_bit(site)
        model.has_known = True
    model.rarity = _rarity(fixed, tolerance)
    return model


@cache
def _rarity(fixed: FixedModifications, tolerance: float) -> Array:
    """By mass bin: -log of the chance that some run of random residues has that mass."""
    masses = fixed.residue_masses()
    steps = [(max(round(masses[CODES[r]] * BINS_PER_DA), 1), f) for r, f in _FREQUENCIES.items()]
    size, stride = HEAVIEST_GAP * BINS_PER_DA, min(step for step, _ in steps)
    reached = np.zeros(size + stride + max(step for step, _ in steps))
    reached[0] = 1.0
    for first in range(0, size, stride):  # no residue is short enough to end inside the stride
        for step, percent in steps:
            reached[first + step : first + step + stride] += (
                reached[first : first + stride] * percent / 100
            )
    window = np.ones(2 * math.ceil(tolerance * BINS_PER_DA) + 3)
    return np.asarray(
        -np.log(np.clip(np.convolve(reached[:size], window, "same"), _LEAST_CHANCE, 1))
    )


def pack(queries: Sequence[Query]) -> Array:
    """A PackedQuery record for each read. A read may have at most MAX_LENGTH units."""
    packed = records(len(queries), PackedQuery)
    for i, query in enumerate(queries):
        units = packed["units"][i] = len(query.letters)
        packed["code"][i, :units] = [CODES.get(letter, 0) for letter in query.letters]
        packed["prefix"][i, 1 : units + 1] = np.cumsum(query.masses)
    return packed

"""The mass shifts that an alignment leaves on the peptide, and how they fit the precursor."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ptmdb.search.chemistry.masses import ISOTOPE, RESIDUE_MASSES
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.methods.denovo.alignment import Alignment, Block, substitution
from ptmdb.search.methods.denovo.model import EQUAL_MASS, OVERHANG, SAME, SUBSTITUTED
from ptmdb.search.methods.denovo.reads import backbone

# All set by judgement. Costs are in nats.
_FORMULA = 0.006  # Da; a shift between two named residues is exact, bar the file's rounding
_HIGH_RESOLUTION = 0.03  # Da; under this tolerance, the residues are trusted to be those named
_EDGE_COST = 2  # of a precursor error at the tolerance, which is taken as two SDs
_PRECURSOR_PPM = 50  # the least precursor tolerance
_ISOTOPE_COSTS = {0: 0.0, 1: 1.5, 2: 3.0, -1: 3.0, 3: 4.0}  # by isotope error
_MISFIT_COST = 12.0  # of missing the precursor altogether
_UNNAMED = 0.02  # the prior of a shift that the catalogue lacks


class Name(NamedTuple):
    """A catalogue entry that a shift may be."""

    prior: float
    accession: str
    name: str
    mass: float  # on top of the site's fixed modification
    is_substitution: bool


# Gives the likeliest catalogue entry for (sequence, position, mass in Da, tolerance in Da).
Namer = Callable[[str, int, float, float], Name | None]


class Shift(NamedTuple):
    """A mass shift on a peptide."""

    position: int | None  # from 1; 0 and length + 1 are the termini
    mass: float  # Da
    width: float  # Da that the mass may be off by
    is_mismatch: bool  # the read has other residues here, and not an expected modification
    name: Name | None = None
    sites: tuple[tuple[int, float], ...] = ()  # positions and their probabilities, by fragments


class Interpretation(NamedTuple):
    """One set of shifts on a peptide, and how well it fits the precursor."""

    shifts: tuple[Shift, ...]
    isotope: int = 0
    error: float | None = None  # Da, of the precursor
    cost: float = 0.0  # nats, for the isotope error and the mass error
    is_misfit: bool = False  # no set of the alignment's shifts reaches the precursor


def peptide_mass(sequence: str, fixed: FixedModifications) -> float:
    return backbone(fixed) + sum(RESIDUE_MASSES[r] + fixed.on(r) for r in sequence)


def named(shift: Shift, sequence: str, positions: Sequence[int], namer: Namer) -> Shift:
    """The shift at the likeliest of these positions, with its entry's exact mass if it has one."""
    options = [(namer(sequence, at, shift.mass, shift.width), at) for at in positions]
    name, position = max(options, key=lambda option: option[0].prior if option[0] else 0.0)
    return shift._replace(position=position, name=name, mass=name.mass if name else shift.mass)


def log_prior(shift: Shift) -> float:
    return math.log(shift.name.prior if shift.name else _UNNAMED)


def find_shifts(alignment: Alignment, tolerance: float, namer: Namer) -> tuple[Shift, ...]:
    """The alignment's shifts, named and in order of position. Blocks of equal mass give none."""
    found = []
    for block in alignment.blocks:
        for mass, width, positions in _block_shifts(alignment, block, tolerance):
            shift = Shift(None, mass, width, block.kind >= SUBSTITUTED)
            found.append(named(shift, alignment.sequence, positions, namer))
    return tuple(sorted(found, key=lambda shift: shift.position or 0))


def _block_shifts(
    alignment: Alignment, block: Block, tolerance: float
) -> list[tuple[float, float, list[int]]]:
    """A block's shifts, each as its mass, its tolerance and its possible positions."""
    query, end = alignment.query, len(alignment.sequence) + 1
    is_first, is_last = block.start == 0, block.stop == end - 1
    inside = list(range(block.start + 1, block.stop + 1))
    if block.kind == EQUAL_MASS:
        return []
    if block.kind == OVERHANG:
        return [(block.shift, tolerance, [0 if is_first else end])]
    if block.kind != SAME and substitution(alignment, block) is None:
        return [(block.shift, tolerance, inside + [0] * is_first + [end] * is_last)]
    n_term = query.n_term * (block.first == 0)
    c_term = query.c_term * (block.last == len(query.letters))
    found = [(mass, tolerance, [at]) for mass, at in ((n_term, 0), (c_term, end)) if mass]
    own = block.shift - n_term - c_term
    if change := substitution(alignment, block):
        width = _FORMULA if tolerance < _HIGH_RESOLUTION else tolerance
        if abs(own) > tolerance:
            found.append((own, width, [change[0] + 1] + [0] * (change[0] == 0 and not n_term)))
    elif query.shifts[block.first]:  # PEAKS writes an N-terminus's on the first residue
        found.append((own, tolerance, inside + [0] * (is_first and not n_term)))
    return found


def interpretations(
    shifts: tuple[Shift, ...], mass: float, precursor: float | None, tolerance: float
) -> list[Interpretation]:
    """The ways to reach the precursor: with every shift, without the mismatches, or with none.

    A read that misses its precursor is wrong somewhere, so its mismatches prove nothing. Then
    they and the missing mass become one shift that has no place.
    """
    if precursor is None:
        return [Interpretation(shifts)]
    width = max(precursor * _PRECURSOR_PPM * 1e-6, 2 * tolerance)
    modifications = tuple(shift for shift in shifts if not shift.is_mismatch)
    found = []
    for kept in dict.fromkeys([shifts, modifications, ()]):
        missing = precursor - mass - sum(shift.mass for shift in kept)
        isotope = 0 if abs(missing) <= width else round(missing / ISOTOPE)
        error = missing - isotope * ISOTOPE
        if isotope in _ISOTOPE_COSTS and abs(error) <= width:
            cost = _ISOTOPE_COSTS[isotope] + _EDGE_COST * (error / width) ** 2
            found.append(Interpretation(kept, isotope, error, cost))
    if found:
        return found
    missing = precursor - mass - sum(shift.mass for shift in modifications)
    return [
        Interpretation(
            (Shift(None, missing, width, True), *modifications), 0, None, _MISFIT_COST, True
        )
    ]

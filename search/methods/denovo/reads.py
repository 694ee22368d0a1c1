"""A de novo sequence, as written and as it is aligned."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from ptmdb.search.chemistry.masses import ISOTOPE, PROTON, RESIDUE_MASSES, WATER
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications

GAP = ""
_ROUNDED = 0.05  # Da; programs write +57.02 for 57.021464
_LIGHTEST = 50.0  # Da, of an unknown residue

# By judgement, a precursor counts as missed only beyond what an isotope error could explain.
_MISSED_BY = 3.5  # Da
_LOWEST_ISOTOPE, _HIGHEST_ISOTOPE = -1.5, 3.5  # in isotope spacings


class Unit(NamedTuple):
    """A residue with the mass of its modifications, or a gap with all of its mass (0: unknown)."""

    letter: str
    mass: float = 0.0
    confidence: float = 1.0


class Read(NamedTuple):
    """One candidate sequence, as its program wrote it."""

    text: str
    units: tuple[Unit, ...]
    n_term: float = 0.0
    c_term: float = 0.0
    score: float | None = None


class Query(NamedTuple):
    """A read ready to align. A terminus's shift is a part of the mass of the unit there."""

    letters: tuple[str, ...]
    masses: tuple[float, ...]  # Da of each unit, with all its modifications
    shifts: tuple[float, ...]  # written on each residue, on top of the fixed modifications
    n_term: float
    c_term: float

    def notation(self, first: int, last: int) -> str:
        """Some of its units, with gaps as `[244.12]` and shifts as `M[+15.99]`."""
        text = ""
        for i in range(first, last):
            if self.letters[i] == GAP:
                text += f"[{self.masses[i]:.2f}]"
                continue
            text += f"[{self.n_term:+.2f}]-" * bool(i == 0 and self.n_term)
            text += self.letters[i] + f"[{self.shifts[i]:+.2f}]" * bool(self.shifts[i])
            text += f"-[{self.c_term:+.2f}]" * bool(i == len(self.letters) - 1 and self.c_term)
        return text


def neutral_mass(precursor_mz: float | None, charge: int | None) -> float | None:
    """The precursor's mass, if it is known."""
    return (precursor_mz - PROTON) * charge if precursor_mz and charge else None


def backbone(fixed: FixedModifications) -> float:
    """A peptide's mass besides its residues, in Da: water and fixed terminal modifications."""
    return WATER + fixed.on(N_TERM) + fixed.on(C_TERM)


def prepare(
    read: Read, fixed: FixedModifications, precursor: float | None, min_confidence: float
) -> Query | None:
    """Make a read ready to align, or give None if the mass of some residue cannot be known.

    Residues under `min_confidence` become gaps. A fixed modification counts once: a site with
    nothing written on it carries it, unless the neutral `precursor` mass says otherwise.
    """
    query = _to_query(read, fixed, is_implied=True)
    unknown = [i for i, unit in enumerate(read.units) if unit.letter == GAP and unit.mass <= 0]
    if precursor is not None:
        missing = precursor - backbone(fixed) - sum(query.masses)
        literal = _to_query(read, fixed, is_implied=False)
        excess = missing + sum(query.masses) - sum(literal.masses)
        literal_fits = _LOWEST_ISOTOPE < excess / ISOTOPE < _HIGHEST_ISOTOPE
        if not unknown and abs(missing) > _MISSED_BY and literal_fits:
            query = literal
        if unknown and unknown[-1] - unknown[0] < len(unknown) and missing > _LIGHTEST:
            masses = [missing / len(unknown) if i in unknown else m for i, m in enumerate(query[1])]
            query, unknown = query._replace(masses=tuple(masses)), []
    if unknown:
        return None
    is_gap = [unit.letter == GAP or unit.confidence < min_confidence for unit in read.units]
    return _with_gaps(query, is_gap) if any(is_gap) else query


def _to_query(read: Read, fixed: FixedModifications, *, is_implied: bool) -> Query:
    """The read with its masses. With `is_implied`, a bare site carries its fixed modification."""

    def net(written: float, site: str) -> float:
        if not (own := fixed.on(site)):
            return written
        is_nominal = written == round(own)
        is_own = abs(written - own) < _ROUNDED or is_nominal or (is_implied and not written)
        return 0.0 if is_own else written - own

    letters = tuple(unit.letter for unit in read.units)
    shifts = tuple(net(unit.mass, unit.letter) if unit.letter else 0.0 for unit in read.units)
    masses = [
        RESIDUE_MASSES[unit.letter] + fixed.on(unit.letter) + shift if unit.letter else unit.mass
        for unit, shift in zip(read.units, shifts, strict=True)
    ]
    n_term, c_term = net(read.n_term, N_TERM), net(read.c_term, C_TERM)
    label = fixed.on(N_TERM)
    if label and not read.n_term and shifts[0] and abs(shifts[0] - label) < _ROUNDED:
        masses[0] -= shifts[0]  # PEAKS writes the N-terminus's label on the first residue
        shifts, n_term = (0.0, *shifts[1:]), 0.0
    masses[0] += n_term
    masses[-1] += c_term
    return Query(letters, tuple(masses), shifts, n_term, c_term)


def _with_gaps(query: Query, is_gap: Sequence[bool]) -> Query:
    """The query with each run of the marked units merged into one gap."""
    units: list[tuple[str, float, float]] = []
    for gap, indices in groupby(range(len(is_gap)), key=is_gap.__getitem__):
        own = [(query.letters[i], query.masses[i], query.shifts[i]) for i in indices]
        units += [(GAP, sum(mass for _, mass, _ in own), 0.0)] if gap else own
    letters, masses, shifts = zip(*units, strict=True)
    n_term, c_term = (0.0 if is_gap[0] else query.n_term), (0.0 if is_gap[-1] else query.c_term)
    return Query(letters, masses, shifts, n_term, c_term)

"""Reading one shift as a substitution, and what else its mass could be there."""

from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

from ptmdb.catalogue.places import EVERYDAY, EVERYDAY_PRIOR, FIRST, LAST, MassIndex, Place
from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.masses import ISOTOPE, RESIDUE_MASSES

FLANK = 5  # residues on each side of the peptide in `context`
_NEIGHBOURS = 2  # residues by which a position is easily wrong (a judgement)
_MOST_ISOTOPES = 3  # a shift of up to so many isotope peaks may be a precursor error
_SAME_MASS, _OTHER_MASS = 0.001, 0.01  # Da


class Candidate(NamedTuple):
    """A shift whose mass fits one or more substitutions of its residue."""

    psm_id: int
    shift: int
    context: str
    residue_number: int
    ends: int
    fixed_mass: float
    mass: float
    tolerance: float
    is_decoy: bool
    error: float  # Da, from the closest substitution
    options: list[str]  # the closest in mass first

    @property
    def residue(self) -> str:
        return self.context[FLANK + self.residue_number - 1]

    def changed(self, residue: str) -> str:
        """The context with the substitution made."""
        index = FLANK + self.residue_number - 1
        return self.context[:index] + residue + self.context[index + 1 :]


def interpretation(
    one: Candidate, enzyme: Enzyme | None, index: MassIndex
) -> dict[str, str | None]:
    """The new residue, the runner-up, and the effect on cleavage.

    Between residues of like mass, such as K and Q, the one that better suits the enzyme wins.
    """
    before = _cleavage(one.context, enzyme)
    cuts = {option: _cleavage(one.changed(option), enzyme) for option in one.options}
    best, *others = sorted(one.options, key=lambda option: (-cuts[option][0], cuts[option][1]))
    ends, missed = cuts[best]
    cleavage = "missed cleavage" if missed > before[1] else None
    if ends != before[0]:
        cleavage = "new end" if ends > before[0] else "lost end"
    tied = [f"{one.residue}->{option}" for option in others if cuts[option] == cuts[best]]
    runner_up = _modification(one, index) or next(iter(tied), None)
    if one.ends & (FIRST | LAST) and enzyme and ends < 2:
        runner_up = runner_up or "another end"  # the peptide may well start or stop elsewhere
    if enzyme and _may_be_added(one, best, enzyme):
        runner_up = runner_up or "another end"
    runner_up = runner_up or _two_modifications(one, index)
    return {"to_residue": best, "rival": runner_up, "cleavage": cleavage}


def is_everyday(one: Candidate, index: MassIndex) -> bool:
    """Whether it has the very mass of an everyday modification, and only roughly a substitution's.

    Two shifts of one match have wide errors, even where the search has set one to such a mass.
    """
    if one.error < _OTHER_MASS:
        return False
    found = index.at(Place(one.residue, one.ends, one.fixed_mass), one.mass, _SAME_MASS)
    return any(entry.accession in EVERYDAY and odds >= EVERYDAY_PRIOR for odds, entry in found)


def _may_be_added(one: Candidate, new: str, enzyme: Enzyme) -> bool:
    """Whether the peptide is a shorter, enzymatic one with the new residue joined to its end.

    A protease can do that with a residue that it seeks, as trypsin does with K and R
    (transpeptidation: Schaefer et al. 2005, Proteomics 5, 846).
    """
    at = FLANK + one.residue_number - 1
    bonds = {FIRST: one.context[at : at + 2], LAST: one.context[at - 1 : at + 1]}
    is_cut = any(one.ends & end and enzyme.cuts(*bond) for end, bond in bonds.items())
    return is_cut and new in enzyme.recognised


def _two_modifications(one: Candidate, index: MassIndex) -> str | None:
    """Two everyday modifications that add up to it, on the residue and close by, one frequent.

    Fragments seldom part the two, and two rare ones would add up to many a true change.
    """
    sequence = one.context[FLANK:-FLANK]
    here = Place(one.residue, one.ends, one.fixed_mass)
    others = [
        other
        for number, residue in enumerate(sequence, 1)
        if 0 < abs(number - one.residue_number) <= _NEIGHBOURS
        for other in index.usual(Place(residue, FIRST * (number == 1)))
    ]
    own = index.usual(here)
    for first, second in product(own, [*others, *(part for part in own if part.is_terminal)]):
        is_fitting = abs(first.mass + second.mass - one.mass) <= one.tolerance
        is_possible = not (first.is_terminal and second.is_terminal)
        if is_fitting and is_possible and (first.is_frequent or second.is_frequent):
            return f"{first.name} + {second.name}"
    return None


def _cleavage(context: str, enzyme: Enzyme | None) -> tuple[int, int]:
    """The number of enzymatic termini, and of missed cleavages."""
    if enzyme is None:
        return 0, 0
    cuts = _cuts(enzyme)
    first, *inside, last = [
        pair in cuts or "-" in pair for pair in pairwise(context[FLANK - 1 : 1 - FLANK])
    ]
    return first + last, sum(inside)


@cache
def _cuts(enzyme: Enzyme) -> frozenset[tuple[str, ...]]:
    """The pairs of residues between which it cuts."""
    return frozenset(pair for pair in product(enzyme.before, enzyme.after) if enzyme.cuts(*pair))


def _modification(one: Candidate, index: MassIndex) -> str | None:
    """The name of a modification of this mass on the residue, or of an everyday one close by."""
    sequence = one.context[FLANK:-FLANK]
    here = Place(one.residue, one.ends, one.fixed_mass)
    if found := index.at(here, one.mass, one.tolerance):
        return found[0][1].name
    for number, residue in enumerate(sequence, 1):
        if abs(number - one.residue_number) <= _NEIGHBOURS:
            place = Place(residue, FIRST * (number == 1) + LAST * (number == len(sequence)))
            for odds, entry in index.at(place, one.mass, one.tolerance):
                if entry.accession in EVERYDAY and odds >= EVERYDAY_PRIOR:
                    return f"{entry.name} on a nearby {residue}"
    if one.ends & FIRST:  # a new first glycine, say, weighs what an alkylated N-terminus does
        whole = one.mass + RESIDUE_MASSES[one.residue] + one.fixed_mass
        for _, entry in index.at(Place(one.context[FLANK + 1], FIRST), whole, one.tolerance):
            if entry.accession in EVERYDAY:
                return f"{entry.name} on a shorter peptide"
    steps = round(one.mass / ISOTOPE)
    is_isotope = abs(steps) <= _MOST_ISOTOPES and abs(one.mass - steps * ISOTOPE) <= one.tolerance
    return "Isotope error" if is_isotope else None

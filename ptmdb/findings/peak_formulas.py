"""The elemental formulas that a shift peak could have, where it sits."""

from collections import Counter, defaultdict
from functools import cache
from typing import NamedTuple

from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.search.inference.formulas import ANY_PEPTIDE, SIDE_CHAINS, TERMINI, FormulaFinder
from ptmdb.seeds import reference

_WIDEST_TOLERANCE = 0.02  # Da, beyond which any number of formulas fit
_LEAST_FIXED_SHARE = 0.35  # of the shifts, for a formula to be tried in place of a fixed one
_MOST_LISTED = 8


class PeakFormula(NamedTuple):
    """A row of `peak_formulas`."""

    rank: int
    formula: str
    mass_error: float
    replaced_mass: float
    adduct_mass: float  # the formula's own


def possible_formulas(peak: ObservedShift) -> list[PeakFormula]:
    """The best first, on top of any fixed modification or in its place."""
    if peak.tolerance > _WIDEST_TOLERANCE:
        return []
    fixed: dict[float, float] = defaultdict(float)
    for place, share in peak.shares.items():
        fixed[place.fixed_mass] += share
    present = Counter(SIDE_CHAINS.get(peak.residue or "", {}) if peak.is_placed else {})
    present.update(TERMINI.get(peak.terminus or "", {}))
    found = sorted(
        (round(formula.cost, 4), formula.text, replaced, formula.mass)
        for replaced in {0.0, *(m for m, share in fixed.items() if share >= _LEAST_FIXED_SHARE)}
        for formula in _finder().find(peak.mass + replaced, peak.tolerance, present or ANY_PEPTIDE)
    )
    return [
        PeakFormula(rank, text, round(peak.mass + replaced - mass, 6), replaced, round(mass, 6))
        for rank, (_, text, replaced, mass) in enumerate(found[:_MOST_LISTED], 1)
    ]


def has_no_formula(peak: ObservedShift) -> bool:
    """Whether its mass is precise enough to tell, and no formula fits it."""
    return peak.tolerance <= _WIDEST_TOLERANCE and not possible_formulas(peak)


@cache
def _finder() -> FormulaFinder:
    # Unimod's element masses, as importing those of pyteomics would add a second to every search.
    return FormulaFinder(reference.building_blocks())

"""How probable a peptide and its shifts are before the fragments are seen."""

import numpy as np

from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import padded
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_SHIFT_MASS
from ptmdb.search.spectra.accuracy import error_density

# A site is one bit: that of a residue's code, or one of these.
UNPLACED_BIT, N_TERM_BIT, C_TERM_BIT = 1 << 29, 1 << 30, 1 << 31
ANY_RESIDUE = (1 << 22) - 2
# What a site's place in the peptide and the protein can offer, and a shift prior can require.
PEPTIDE_N, PEPTIDE_C, PROTEIN_N, PROTEIN_C = 1, 2, 4, 8
UNCUT_AFTER, UNCUT_BEFORE = 16, 32  # the enzyme has missed the bond on that side of the residue
OXONIUM = 64  # the spectrum has oxonium ions. Only the priors of glycans require it

MIN_ISOTOPE, MAX_ISOTOPE = -1, 4
SMALLEST_UNKNOWN = 3.5  # Da; under it, only a catalogued shift is told from a wrong precursor
MAX_SHIFT_PRIORS = 20_000
FREQUENT_SHIFTS = 16
WITH_A_LOSS = 8  # of them, that an alignment tries beside a shift that has a neutral loss
LABILE_RATE = 1e-4  # the least of an unplaced shift that is tried beside another explanation
MAX_SHIFT_SETS, LARGEST_SET = 8192, 3
PRIOR_BINS_PER_DA = 8
PRIOR_BINS = int(2 * MAX_SHIFT_MASS * PRIOR_BINS_PER_DA) + 2
BIN_EDGES = np.arange(PRIOR_BINS) / PRIOR_BINS_PER_DA - MAX_SHIFT_MASS
_IMPOSSIBLE = 1e-30  # per Da: as good as zero, with a finite logarithm
_N_TERMINAL_ODDS = 4.0  # of an unknown shift on the first residue, against another. A judgement
_BEYOND_RANGE = 0.1  # the odds of an unknown shift outside the searched range. A judgement


class ShiftPrior(Record):
    """The prior rate of one known mass shift on a set of sites."""

    mass: float  # Da
    rate: float  # the odds that one such site carries it
    loss: float  # Da, the neutral loss that its fragments may show; 0 for none
    sites: int  # the bits of the residues and termini that can carry it
    context: int  # the flags that a site must have, such as PEPTIDE_N
    entry: int  # in the catalogue; -1 if the mass is only known to recur
    is_exact: bool  # the mass follows from a formula
    is_substitution: bool
    is_common: bool  # an everyday modification, or one that recurs in the data


class ShiftSet(Record):
    """Common shifts that one peptide may carry together."""

    mass: float  # Da, their sum
    log_odds: float  # nats, that a typical peptide has this set and not none
    loss: float  # Da, the largest of their neutral losses
    size: int  # how many shifts
    sites: Array = field("i8", LARGEST_SET)  # the bits of each one's usual sites; -1 if unused
    copies: int  # of the first shift, each of which needs a site
    parts: int  # how many of `part` are in use
    part: Array = field("f8", 1 << LARGEST_SET)  # Da, ascending: what a prefix can carry of them
    member: Array = field("f8", LARGEST_SET)  # Da, each shift


class Priors(Record):
    """All priors of a batch. They are trained again between passes."""

    shifts: Array = field(ShiftPrior, MAX_SHIFT_PRIORS)  # by mass; unused ones are infinitely heavy
    first_prior: Array = field("i2", PRIOR_BINS)  # an index into `shifts` for each mass bin
    frequent: Array = field("f8", FREQUENT_SHIFTS)  # Da, the commonest shifts; 0 for none
    # Da: each common shift with a neutral loss, alone and with each of the first WITH_A_LOSS
    # frequent ones. Glycans are left out. They ascend to an infinite one.
    lossy_sums: Array = field("f4", MAX_SHIFT_PRIORS * (WITH_A_LOSS + 1))
    first_lossy: Array = field("i4", 2 * int(MAX_SHIFT_MASS) + 1)  # an index into those, by Da
    # How many shifts that may be unplaced, of LABILE_RATE or more, lie before each mass bin.
    labile_before: Array = field("i2", PRIOR_BINS + 1)
    sets: Array = field(ShiftSet, MAX_SHIFT_SETS)  # by mass
    set_mass: Array = field("f8", padded(MAX_SHIFT_SETS))  # Da, of each; infinite if unused
    first_set: Array = field("i2", PRIOR_BINS)  # an index into `sets` for each mass bin
    min_shift: float  # Da, the range that candidates are sought in
    max_shift: float
    # Until then, a rare shift that only the precursor shows is kept, as it may yet recur.
    is_final: bool
    unknown: float  # the rate of shifts that have no ShiftPrior, per site and Da
    coisolated: float  # the share of PSMs whose peptide is not the stated precursor
    wrong_charge: float  # the odds of each charge that the file does not state
    isotope: Array = field("f8", MAX_ISOTOPE - MIN_ISOTOPE + 1)  # the share of each isotope error
    by_termini: Array = field("f8", 3)  # a peptide's weight by its number of enzymatic ends
    per_missed_cleavage: float  # a factor on that weight
    any_peptide: float  # the probability of a peptide that nothing else supports
    # Added per identified peptide of its protein, over the protein's length.
    per_sibling_peptide: float
    per_repeat: float  # added per square root of the other spectra of the same peptide


@leaf
def prior_bin(mass: float) -> int:
    return min(max(int((mass + MAX_SHIFT_MASS) * PRIOR_BINS_PER_DA), 0), PRIOR_BINS - 1)


@leaf
def first_prior(priors: Priors, mass: float) -> int:
    """Where to start scanning Priors.shifts for this mass. An infinite mass ends every scan."""
    return int(priors.first_prior[prior_bin(mass)])


@leaf
def fits(prior: ShiftPrior, bit: int, context: int) -> bool:
    """Whether a shift prior applies to a site of this kind and context."""
    return bool(prior.sites & bit != 0 and prior.context & ~context == 0)


@leaf
def is_in_range(priors: Priors, mass: float) -> bool:
    """Whether a shift of `mass` Da lies in the range that candidates are sought in."""
    return bool(priors.min_shift - 0.5 <= mass <= priors.max_shift + 0.5)


@leaf
def unknown_rate(priors: Priors, mass: float, bit: int, context: int) -> float:
    """The rate per Da of an unknown shift at a site.

    Its free amine makes the first residue the likeliest place for an adduct.
    """
    if abs(mass) < SMALLEST_UNKNOWN or bit >= N_TERM_BIT:
        return _IMPOSSIBLE
    rate = priors.unknown * (1.0 if is_in_range(priors, mass) else _BEYOND_RANGE)
    return float(rate * (_N_TERMINAL_ODDS if context & PEPTIDE_N else 1.0))


@inner
def likeliest_prior(
    priors: Priors, mass: float, sd: float, bit: int, context: int
) -> tuple[int, float, float]:
    """The shift prior that best explains a shift measured as `mass` ± `sd` Da at a site.

    Returns its index (-1 for an unknown shift), its density per Da, and the share that priors of
    its mass have among all explanations.
    """
    best, best_density = -1, unknown_rate(priors, mass, bit, context)
    total, alike = best_density, 0.0
    i = first_prior(priors, mass - 5 * sd)
    while priors.shifts[i].mass <= mass + 5 * sd:
        prior = priors.shifts[i]
        if prior.mass >= mass - 5 * sd and fits(prior, bit, context):
            density = prior.rate * error_density(mass - prior.mass, sd)
            total += density
            same = best >= 0 and abs(prior.mass - priors.shifts[best].mass) < 1e-4
            if same:
                alike += density
            if density > best_density:
                best, best_density, alike = i, density, alike if same else density
        i += 1
    return best, best_density, alike / total


@inner
def best_rate(priors: Priors, mass: float, reach: float, sites: int, context: int) -> float:
    """The highest rate of a shift within `reach` of `mass` Da, on any of these sites."""
    best, i = 0.0, first_prior(priors, mass - reach)
    while priors.shifts[i].mass <= mass + reach:
        if priors.shifts[i].mass >= mass - reach and fits(priors.shifts[i], sites, context):
            best = max(best, priors.shifts[i].rate)
        i += 1
    return best

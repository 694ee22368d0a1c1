"""How probable a peptide and its shifts are before the fragments are seen."""

from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_SHIFT_MASS
from ptmdb.search.spectra.accuracy import error_density

# A site is one bit: that of a residue's code, or one of these.
UNPLACED_BIT, N_TERM_BIT, C_TERM_BIT = 1 << 29, 1 << 30, 1 << 31
ANY_RESIDUE = (1 << 22) - 2
# What a site's place in the peptide and the protein can offer, and a row can require.
PEPTIDE_N, PEPTIDE_C, PROTEIN_N, PROTEIN_C = 1, 2, 4, 8
UNCUT_AFTER, UNCUT_BEFORE = 16, 32  # the enzyme has missed the bond on that side of the residue

MIN_ISOTOPE, MAX_ISOTOPE = -1, 3
SMALLEST_UNKNOWN = 3.5  # Da; under it, only a catalogued shift is told from a wrong precursor
MAX_SHIFT_PRIORS = 20_000
FREQUENT_SHIFTS = 12
PRIOR_BINS_PER_DA = 8
PRIOR_BINS = int(2 * MAX_SHIFT_MASS * PRIOR_BINS_PER_DA) + 2

# One known shift on a set of sites.


class ShiftPrior(Record):
    mass: float
    rate: float  # per site
    loss: float  # that its fragments may suffer
    sites: int
    context: int
    entry: int  # in the catalogue; -1 if the mass is only known to recur
    is_exact: bool  # the mass follows from a formula
    is_substitution: bool
    is_common: bool  # or recurs in the data


class Priors(Record):
    shifts: Array = field(ShiftPrior, MAX_SHIFT_PRIORS)  # by mass
    first_prior: Array = field("i4", PRIOR_BINS)
    frequent: Array = field("f8", FREQUENT_SHIFTS)  # masses; 0 for none
    unknown: float  # shifts in no row, per site and Da
    coisolated: float  # per unit of m/z
    isotope: Array = field("f8", MAX_ISOTOPE - MIN_ISOTOPE + 1)
    by_termini: Array = field("f8", 3)
    per_missed_cleavage: float
    any_peptide: float
    per_sibling_peptide: float  # over the protein's length
    per_repeat: float


@leaf
def first_prior(priors: Priors, mass: float) -> int:
    """A row at or before the first of this mass. The last row is infinitely heavy."""
    cell = int((mass + MAX_SHIFT_MASS) * PRIOR_BINS_PER_DA)
    return int(priors.first_prior[min(max(cell, 0), PRIOR_BINS - 1)])


@leaf
def fits(prior: ShiftPrior, bit: int, context: int) -> bool:
    return bool(prior.sites & bit != 0 and prior.context & ~context == 0)


@leaf
def unknown_rate(priors: Priors, mass: float, bit: int, context: int) -> float:
    """Per Da. Free amines make the N-terminus the likeliest place for an adduct."""
    if abs(mass) < SMALLEST_UNKNOWN or bit >= N_TERM_BIT:
        return 1e-30
    return float(priors.unknown * (4.0 if context & PEPTIDE_N else 1.0))


@inner
def likeliest_prior(
    priors: Priors, mass: float, sd: float, bit: int, context: int
) -> tuple[int, float, float]:
    """The row that best explains a measured shift at a site, or -1 for an unknown shift.

    Also its density per Da, and its share of all the explanations' densities.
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

"""How probable a peptide and its shifts are before the fragments are seen."""

import math

from ptmdb.search.index.proteome import missed_cleavages, regular_ends, sequence_key
from ptmdb.search.jit import Array, Record, inner, layout, leaf
from ptmdb.search.limits import MAX_SHIFT_MASS
from ptmdb.search.scoring.model import Proteins
from ptmdb.search.spectra.accuracy import error_density

# A site is one bit: that of a residue's code, or one of these.
UNPLACED_BIT, N_TERM_BIT, C_TERM_BIT = 1 << 29, 1 << 30, 1 << 31
ANY_RESIDUE = (1 << 22) - 2
# What a site's place in the peptide and the protein can offer, and a row can require.
PEPTIDE_N, PEPTIDE_C, PROTEIN_N, PROTEIN_C = 1, 2, 4, 8
UNCUT_AFTER, UNCUT_BEFORE = 16, 32  # the enzyme has missed the bond on that side of the residue

MIN_ISOTOPE, MAX_ISOTOPE = -1, 3
SMALLEST_UNKNOWN = 3.5  # Da; under it, only a catalogued shift is told from a wrong precursor
MAX_ROWS = 20_000
FREQUENT_SHIFTS = 12
ROW_BINS_PER_DA = 8
ROW_BINS = int(2 * MAX_SHIFT_MASS * ROW_BINS_PER_DA) + 2

# One known shift on a set of sites.
SHIFT_ROW = layout(
    ("mass", "f8"),
    ("rate", "f8"),  # per site
    ("loss", "f8"),  # that its fragments may suffer
    ("sites", "i8"),
    ("context", "i8"),
    ("entry", "i8"),  # in the catalogue; -1 if the mass is only known to recur
    ("is_exact", "?"),  # the mass follows from a formula
    ("is_substitution", "?"),
    ("is_common", "?"),  # or recurs in the data
)

PRIORS = layout(
    ("rows", SHIFT_ROW, MAX_ROWS),  # by mass
    ("first_row", "i4", ROW_BINS),
    ("frequent", "f8", FREQUENT_SHIFTS),  # masses; 0 for none
    ("unknown", "f8"),  # shifts in no row, per site and Da
    ("coisolated", "f8"),  # per unit of m/z
    ("isotope", "f8", MAX_ISOTOPE - MIN_ISOTOPE + 1),
    ("by_termini", "f8", 3),
    ("per_missed_cleavage", "f8"),
    ("any_peptide", "f8"),
    ("per_protein_vote", "f8"),  # over the protein's length
    ("per_peptide_vote", "f8"),
)


@leaf
def first_row(priors: Record, mass: float) -> int:
    """A row at or before the first of this mass. The last row is infinitely heavy."""
    cell = int((mass + MAX_SHIFT_MASS) * ROW_BINS_PER_DA)
    return int(priors.first_row[min(max(cell, 0), ROW_BINS - 1)])


@leaf
def fits(row: Record, bit: int, context: int) -> bool:
    return bool(row.sites & bit != 0 and row.context & ~context == 0)


@leaf
def unknown_rate(priors: Record, mass: float, bit: int, context: int) -> float:
    """Per Da. Free amines make the N-terminus the likeliest place for an adduct."""
    if abs(mass) < SMALLEST_UNKNOWN or bit >= N_TERM_BIT:
        return 1e-30
    return float(priors.unknown * (4.0 if context & PEPTIDE_N else 1.0))


@inner
def likeliest_row(
    priors: Record, mass: float, sd: float, bit: int, context: int
) -> tuple[int, float, float]:
    """The row that best explains a measured shift at a site, or -1 for an unknown shift.

    Also its density per Da, and its share of all the explanations' densities.
    """
    best, best_density = -1, unknown_rate(priors, mass, bit, context)
    total, alike = best_density, 0.0
    i = first_row(priors, mass - 5 * sd)
    while priors.rows[i].mass <= mass + 5 * sd:
        row = priors.rows[i]
        if row.mass >= mass - 5 * sd and fits(row, bit, context):
            density = row.rate * error_density(mass - row.mass, sd)
            total += density
            same = best >= 0 and abs(row.mass - priors.rows[best].mass) < 1e-4
            if same:
                alike += density
            if density > best_density:
                best, best_density, alike = i, density, alike if same else density
        i += 1
    return best, best_density, alike / total


@leaf
def last_not_above(ordered: Array, value: int) -> int:
    low, high = -1, len(ordered)
    while high - low > 1:
        middle = (low + high) >> 1
        if ordered[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@inner
def peptide_prior(
    proteins: Proteins, priors: Record, view: Record, start: int, length: int
) -> float:
    """The log probability of a peptide: a new one, one of a protein seen, or one seen itself.

    A decoy gets that of its target twin, and the spectrum's own vote is taken back.
    """
    text = proteins.text
    twin = start % proteins.starts[len(proteins.starts) - 1]
    key = sequence_key(text, twin, length)
    slot = last_not_above(proteins.peptide_keys, key)
    is_seen = slot >= 0 and proteins.peptide_keys[slot] == key
    votes = proteins.peptide_votes[slot] - (key == view.own_peptide) if is_seen else 0.0
    protein = last_not_above(proteins.starts, twin)
    others = max(0.0, proteins.protein_votes[protein] - (is_seen or protein == view.own_protein))
    size = proteins.starts[protein + 1] - proteins.starts[protein]
    new = priors.any_peptide + priors.per_protein_vote * others / (size + 50)
    new *= priors.by_termini[regular_ends(text, start, length)]
    for _ in range(missed_cleavages(text, start, length)):
        new *= priors.per_missed_cleavage
    return math.log(new + priors.per_peptide_vote * math.sqrt(votes))

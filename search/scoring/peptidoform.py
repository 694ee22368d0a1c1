"""A peptidoform: a peptide with its mass shifts, as one interpretation of a spectrum."""

from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_SHIFTS

UNPLACED = -1  # the site of a shift that no fragment carries
NO_SCORE = -1e9


class Peptidoform(Record):
    """A candidate with its scores. Only the first `shifts` elements of each array are in use."""

    start: int  # in the proteome's text
    length: int  # residues; 0 marks an empty record
    charge: int  # of the precursor
    isotope: int  # the precursor's isotope error, in 13C steps
    coisolated_charge: int  # 0 unless the peptide is another precursor in the window
    shifts: int  # how many
    # Ascending; 0 is the N-terminus and length + 1 the C-terminus. The first may be UNPLACED.
    site: Array = field("i1", MAX_SHIFTS)
    prior_index: Array = field("i2", MAX_SHIFTS)  # into Priors.shifts; -1 if unknown
    mass: Array = field("f8", MAX_SHIFTS)  # Da: the shift prior's, or else as measured
    measured: Array = field("f4", MAX_SHIFTS)  # Da
    sd: Array = field("f4", MAX_SHIFTS)  # Da, of `measured`
    delta: float  # Da, all shifts together, as measured
    delta_sd: float  # Da
    fragment_score: float  # nats
    shift_prior: float  # nats, with the density of the precursor's error
    peptide_prior: float  # nats
    score: float  # nats, the sum of those three


@leaf
def add_shift(peptidoform: Peptidoform, site: int, mass: float, sd: float) -> None:
    """Append an unnamed shift, whose site must lie after the others'. `mass` and `sd` are in Da."""
    k = peptidoform.shifts
    (
        peptidoform.site[k],
        peptidoform.prior_index[k],
        peptidoform.mass[k],
        peptidoform.measured[k],
        peptidoform.sd[k],
    ) = site, -1, mass, mass, sd
    peptidoform.shifts = k + 1


@inner
def add_labile_shift(peptidoform: Peptidoform, mass: float, sd: float) -> None:
    """Put an unplaced shift of `mass` ± `sd` Da before the placed ones."""
    for k in range(peptidoform.shifts - 1, -1, -1):
        peptidoform.site[k + 1], peptidoform.sd[k + 1] = peptidoform.site[k], peptidoform.sd[k]
        peptidoform.mass[k + 1] = peptidoform.measured[k + 1] = peptidoform.mass[k]
    count, peptidoform.shifts = peptidoform.shifts, 0
    add_shift(peptidoform, UNPLACED, mass, sd)
    peptidoform.shifts = count + 1


@leaf
def _tie_break(peptidoform: Peptidoform) -> int:
    """A hash of the peptide's place, which favours neither targets nor decoys."""
    return (peptidoform.start * 2654435761 >> 16) & 0xFFFF


@inner
def sort_peptidoforms(peptidoforms: Array, count: int, spare: Array) -> None:
    """Sort the first `count` Peptidoform records by falling score. `spare[0]` is overwritten."""
    for i in range(1, count):
        spare[0] = peptidoforms[i]
        peptidoform, j = spare[0], i
        while j and (
            peptidoforms[j - 1].score < peptidoform.score
            or (
                peptidoforms[j - 1].score == peptidoform.score
                and _tie_break(peptidoforms[j - 1]) > _tie_break(peptidoform)
            )
        ):
            peptidoforms[j] = peptidoforms[j - 1]
            j -= 1
        peptidoforms[j] = spare[0]

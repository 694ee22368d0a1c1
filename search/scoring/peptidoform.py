"""A peptide with its shifts, as one reading of a spectrum."""

from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_SHIFTS

UNPLACED = -1  # the site of a shift that no fragment carries
NO_SCORE = -1e9


class Peptidoform(Record):
    start: int
    length: int  # 0 for no form
    charge: int
    isotope: int
    coisolated_charge: int  # 0 unless the peptide is another precursor in the window
    shifts: int
    site: Array = field(
        "i1", MAX_SHIFTS
    )  # ascending; 0 is the N-terminus and length + 1 the C-terminus
    prior_index: Array = field("i2", MAX_SHIFTS)  # of the priors, or -1
    mass: Array = field("f8", MAX_SHIFTS)  # the row's, or else as measured
    measured: Array = field("f4", MAX_SHIFTS)
    sd: Array = field("f4", MAX_SHIFTS)
    delta: float  # all shifts together, as measured
    delta_sd: float
    fragment_score: float
    shift_prior: float  # with the density of the precursor's error
    peptide_prior: float
    score: float


@leaf
def add_shift(peptidoform: Peptidoform, site: int, mass: float, sd: float) -> None:
    """Append a shift, which must lie after the others."""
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
def sort_peptidoforms(peptidoforms: Array, count: int, spare: Array) -> None:
    """Best first, and targets before decoys where they tie. `spare[0]` is overwritten."""
    for i in range(1, count):
        spare[0] = peptidoforms[i]
        peptidoform, j = spare[0], i
        while j and (
            peptidoforms[j - 1].score < peptidoform.score
            or (
                peptidoforms[j - 1].score == peptidoform.score
                and peptidoforms[j - 1].start > peptidoform.start
            )
        ):
            peptidoforms[j] = peptidoforms[j - 1]
            j -= 1
        peptidoforms[j] = spare[0]

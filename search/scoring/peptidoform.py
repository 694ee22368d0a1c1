"""A peptide with its shifts, as one reading of a spectrum."""

from ptmdb.search.jit import Array, Record, inner, layout, leaf
from ptmdb.search.limits import MAX_SHIFTS

UNPLACED = -1  # the site of a shift that no fragment carries
NO_SCORE = -1e9

FORM = layout(
    ("start", "i8"),
    ("length", "i8"),  # 0 for no form
    ("charge", "i8"),
    ("isotope", "i8"),
    ("coisolated_charge", "i8"),  # 0 unless the peptide is another precursor in the window
    ("shifts", "i8"),
    ("site", "i1", MAX_SHIFTS),  # ascending; 0 is the N-terminus and length + 1 the C-terminus
    ("row", "i2", MAX_SHIFTS),  # of the priors, or -1
    ("mass", "f8", MAX_SHIFTS),  # the row's, or else as measured
    ("measured", "f4", MAX_SHIFTS),
    ("sd", "f4", MAX_SHIFTS),
    ("delta", "f8"),  # all shifts together, as measured
    ("delta_sd", "f8"),
    ("fragment_score", "f8"),
    ("shift_prior", "f8"),  # with the density of the precursor's error
    ("peptide_prior", "f8"),
    ("score", "f8"),
)


@leaf
def add_shift(form: Record, site: int, mass: float, sd: float) -> None:
    """Append a shift, which must lie after the others."""
    k = form.shifts
    form.site[k], form.row[k], form.mass[k], form.measured[k], form.sd[k] = site, -1, mass, mass, sd
    form.shifts = k + 1


@inner
def sort_forms(forms: Array, count: int, spare: Array) -> None:
    """Best first, and targets before decoys where they tie. `spare[0]` is overwritten."""
    for i in range(1, count):
        spare[0] = forms[i]
        form, j = spare[0], i
        while j and (
            forms[j - 1].score < form.score
            or (forms[j - 1].score == form.score and forms[j - 1].start > form.start)
        ):
            forms[j] = forms[j - 1]
            j -= 1
        forms[j] = spare[0]

"""A peptide's fragment ladder, and its exact score against a spectrum.

The score is a log-likelihood ratio. Each matched peak adds, once,
log(1 + odds * preference * pdf(error) / density), where `preference` is the cleavage's share of
its ion series, and `density` that of chance matches.
"""

import math

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.index.proteome import CODE, CUT, PROTEIN_START
from ptmdb.search.jit import Array, Record, inner, layout, leaf
from ptmdb.search.limits import MAX_LENGTH, MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CHARGE,
    CONTEXTS,
    IS_BASIC,
    OFFSET,
    PARENT,
    PREFIX,
    SERIES,
    SUFFIX,
)
from ptmdb.search.scoring.peptidoform import UNPLACED
from ptmdb.search.scoring.priors import (
    C_TERM_BIT,
    N_TERM_BIT,
    PEPTIDE_C,
    PEPTIDE_N,
    PROTEIN_C,
    PROTEIN_N,
)
from ptmdb.search.scoring.view import TEMPER, peak_at
from ptmdb.search.spectra.accuracy import error_density

SITES = MAX_LENGTH + 2
SATELLITE = 0.5  # a satellite mostly repeats what its parent has said
_LOSS = 0.4  # the odds of an ion that has lost a part of its modification, against the intact one

LADDER = layout(
    ("start", "i8"),
    ("length", "i8"),
    ("mass", "f8"),  # neutral, with fixed modifications
    ("log_prior", "f8"),
    ("prefix", "f8", SITES),  # residues 1 to i, with the N-terminus
    ("bit", "i8", SITES),
    ("context", "i8", SITES),
    ("all_bits", "i8"),
    ("level", "u1", (SITES, 2, CONTEXTS)),  # of each cleavage, for each side
    ("preference", "f8", (4, SITES)),
    # What the last form scored makes of each peak.
    ("gain", "f8", MAX_PEAKS),
    ("ion", "u1", MAX_PEAKS),
    ("cleavage", "u1", MAX_PEAKS),
    ("error", "f8", MAX_PEAKS),
)


@inner
def load_peptide(
    ladder: Record, view: Record, text: Array, rules: Record, start: int, length: int
) -> None:
    ladder.start, ladder.length = start, length
    ladder.prefix[0], ladder.all_bits, basic = rules.n_term, N_TERM_BIT | C_TERM_BIT, 0
    for i in range(1, length + 1):
        code = text[start + i - 1] & CODE
        ladder.prefix[i] = ladder.prefix[i - 1] + rules.residue_mass[code]
        ladder.bit[i], ladder.context[i] = 1 << code, 0
        ladder.all_bits |= 1 << code
        basic += IS_BASIC[code]
    ladder.mass = ladder.prefix[length] + rules.c_term + WATER
    first = PEPTIDE_N | (PROTEIN_N if text[start] & PROTEIN_START else 0)
    last = PEPTIDE_C | (PROTEIN_C if text[start + length] == CUT else 0)
    ladder.bit[0], ladder.bit[length + 1] = N_TERM_BIT, C_TERM_BIT
    ladder.context[0] = ladder.context[1] = first
    ladder.context[length] = ladder.context[length + 1] = last
    basic_before = 0
    for i in range(1, length):
        before, after = text[start + i - 1] & CODE, text[start + i] & CODE
        basic_before += IS_BASIC[before]
        for side in range(2):
            size = length - i if side else i
            ladder.level[i, side, 0], ladder.level[i, side, 1] = before, after
            ladder.level[i, side, 2] = min(size, 12)
            ladder.level[i, side, 3] = 7 if size == length - 1 else 7 * size // length
            inside = basic - basic_before if side else basic_before
            ladder.level[i, side, 4] = 3 * min(inside, 2) + min(basic - inside, 2)
    for series in range(4):
        total = 0.0
        for i in range(1, length):
            weight = 1.0
            for context in range(CONTEXTS):
                weight *= view.preference[series, context, ladder.level[i, series & 1, context]]
            ladder.preference[series, i] = weight
            total += weight
        for i in range(1, length):
            ladder.preference[series, i] /= total


@inner
def match_fragment(
    view: Record, ladder: Record, side: int, cleavage: int, mass: float, odds: float, claim: bool
) -> float:
    """What the ions of one fragment earn. With `claim`, only what their peaks have not earned."""
    total, matched = 0.0, 0
    for slot in range(view.type_count[side]):
        ion = view.types[side, slot]
        parent = PARENT[ion]
        if parent >= 0 and not matched >> parent & 1:
            if not matched:
                break
            continue
        mz = (mass + OFFSET[ion]) / CHARGE[ion] + PROTON
        rank = peak_at(view, mz)
        if rank < 0:
            continue
        matched |= 1 << ion
        error = view.mz[rank] - mz
        ratio = odds * view.odds[rank, ion] * ladder.preference[SERIES[ion], cleavage]
        gain = math.log(1 + ratio * error_density(error, view.scale[rank]))
        gain *= TEMPER * SATELLITE if parent >= 0 else TEMPER
        if not claim:
            total += gain
        elif gain > ladder.gain[rank]:
            total += gain - ladder.gain[rank]
            ladder.gain[rank], ladder.error[rank] = gain, error
            ladder.ion[rank], ladder.cleavage[rank] = ion, cleavage
    return total


@leaf
def _loss(priors: Record, form: Record, k: int) -> float:
    return float(priors.rows[form.row[k]].loss) if form.row[k] >= 0 else 0.0


@inner
def score_fragments(view: Record, ladder: Record, priors: Record, form: Record) -> float:
    """The form's score from its fragments. The ladder keeps what each peak was taken for."""
    for rank in range(view.peaks):
        ladder.gain[rank] = 0.0
    placed = 0 if form.shifts and form.site[0] == UNPLACED else form.shifts
    whole = ladder.mass - WATER
    for k in range(placed):
        whole += form.mass[k]
    total, carried, passed = 0.0, 0.0, 0
    for i in range(1, ladder.length):
        while passed < placed and form.site[passed] <= i:
            carried += form.mass[passed]
            passed += 1
        prefix = ladder.prefix[i] + carried
        total += match_fragment(view, ladder, PREFIX, i, prefix, 1.0, True)
        total += match_fragment(view, ladder, SUFFIX, i, whole - prefix, 1.0, True)
        for k in range(placed):
            loss = _loss(priors, form, k)
            if loss:
                side, mass = (PREFIX, prefix) if k < passed else (SUFFIX, whole - prefix)
                total += match_fragment(view, ladder, side, i, mass - loss, _LOSS, True)
    return total

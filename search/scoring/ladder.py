"""A peptide's ladder of fragment masses, its sites, and where it prefers to break."""

import numpy as np

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.index.proteome import CODE, CUT, PROTEIN_START, REGULAR
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import LANES, Lanes, load, padded, store
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_LENGTH, MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CONTEXTS,
    IS_BASIC,
)
from ptmdb.search.scoring.priors import (
    C_TERM_BIT,
    N_TERM_BIT,
    OXONIUM,
    PEPTIDE_C,
    PEPTIDE_N,
    PROTEIN_C,
    PROTEIN_N,
    UNCUT_AFTER,
    UNCUT_BEFORE,
    ShiftPrior,
)
from ptmdb.search.scoring.spectrum import Spectrum
from ptmdb.search.space import Rules

SITES = MAX_LENGTH + 2
# By a peptide's length and a fragment's: sevenths of the peptide, or 7 if one residue is left.
_LENGTH, _SIZE = np.ogrid[:SITES, :SITES]
_SHARE_LEVEL = np.where(_SIZE == _LENGTH - 1, 7, 7 * _SIZE // np.maximum(_LENGTH, 1)).astype("u1")


class Ladder(Record):
    """The peptide being scored, and the peaks that its last scored peptidoform matched.

    Site 0 is the N-terminus, 1 to `length` are the residues, and `length` + 1 is the C-terminus.
    Cleavage i is the bond after residue i. Peaks are indexed by intensity rank.
    """

    start: int  # in the proteome's text
    length: int  # residues
    mass: float  # Da, neutral, with fixed modifications
    log_prior: float  # nats: see `peptide_prior`
    prefix: Array = field("f8", padded(SITES))  # Da, residues 1 to i with the N-terminus
    residue: Array = field("f8", padded(SITES))  # Da, of each
    bit: Array = field("i8", padded(SITES))  # each site's kind, as in ShiftPrior.sites
    context: Array = field("i8", padded(SITES))  # each site's flags, as in ShiftPrior.context
    all_bits: int  # the union of `bit`
    all_contexts: int  # and of `context`
    is_enzymatic: Array = field("u1", 2)  # the N-terminus, and the C-terminus
    basic: Array = field("i8", SITES)  # how many of the residues 1 to i are basic
    code: Array = field("u1", SITES)  # of each residue
    preference: Array = field("f8", (4, padded(SITES)))  # each cleavage's share of a series
    # The rest is written by `score_fragments`.
    shifted: Array = field("f8", padded(SITES))  # Da, `prefix` with the shifts
    matches: int  # how many peaks add to the score
    matched: Array = field("u1", MAX_PEAKS + 1)  # their ranks
    gain: Array = field("f8", padded(MAX_PEAKS))  # nats that each peak adds; 0 if unmatched
    ion: Array = field("u1", MAX_PEAKS)  # its index in ION_TYPES
    cleavage: Array = field("u1", MAX_PEAKS)  # that gives the ion
    has_loss: Array = field("u1", MAX_PEAKS)  # the ion has lost a part of a modification
    error: Array = field("f8", MAX_PEAKS)  # m/z, observed less calculated
    y_ion_score: float  # nats, of a glycopeptide's Y ions


@inner
def load_peptide(
    ladder: Ladder, spectrum: Spectrum, text: Array, rules: Rules, start: int, length: int
) -> None:
    """Fill the ladder for text[start : start + length], with its cleavage preferences."""
    ladder.start, ladder.length = start, length
    mass, bits, basic = rules.n_term, N_TERM_BIT | C_TERM_BIT, 0
    oxonium = contexts = OXONIUM * spectrum.has_oxonium_ions
    ladder.prefix[0] = mass
    for i in range(length):
        site, byte = np.uint64(i + 1), text[np.uint64(start + i)]
        code = np.uint64(byte & CODE)
        mass, bits = mass + rules.residue_mass[code], bits | 1 << (byte & CODE)
        basic += IS_BASIC[code]
        ladder.prefix[site], ladder.bit[site] = mass, 1 << np.int64(code)
        ladder.residue[site] = rules.residue_mass[code]
        ladder.code[site], ladder.basic[site] = code, basic
        is_uncut = (i > 0) & (byte & CUT != 0)
        ladder.context[np.uint64(i)] |= UNCUT_AFTER * is_uncut
        ladder.context[site] = oxonium | UNCUT_BEFORE * is_uncut
        contexts |= (UNCUT_AFTER | UNCUT_BEFORE) * is_uncut
    first = PEPTIDE_N | (PROTEIN_N if text[start] & PROTEIN_START else 0)
    last = PEPTIDE_C | (PROTEIN_C if text[start + length] == CUT else 0)
    ladder.bit[0], ladder.bit[length + 1] = N_TERM_BIT, C_TERM_BIT
    ladder.context[0], ladder.context[length + 1] = first | oxonium, last | oxonium
    ladder.context[1] |= first
    ladder.context[length] |= last
    ladder.mass = mass + rules.c_term + WATER
    ladder.all_bits, ladder.all_contexts = bits, contexts | first | last
    ladder.is_enzymatic[0] = text[start] & REGULAR != 0
    ladder.is_enzymatic[1] = text[start + length] & CUT != 0
    _set_preferences(ladder, spectrum)


@leaf
def levels(ladder: Ladder, cleavage: int, side: int) -> tuple[int, int, int, int, int]:
    """A cleavage's level in each of the CONTEXTS, for its prefix (side 0) or its suffix."""
    length, at = ladder.length, np.uint64(cleavage)
    size, basic = length - cleavage if side else cleavage, ladder.basic[np.uint64(length)]
    inside = basic - ladder.basic[at] if side else ladder.basic[at]
    return (
        int(np.int64(ladder.code[at])),
        int(np.int64(ladder.code[np.uint64(cleavage + 1)])),
        min(size, 12),
        int(np.int64(_SHARE_LEVEL[np.uint64(length), np.uint64(size)])),
        3 * min(inside, 2) + min(basic - inside, 2),
    )


@leaf
def _set_preferences(ladder: Ladder, spectrum: Spectrum) -> None:
    for series in range(4):
        if not spectrum.series >> series & 1:
            continue
        total, row = 0.0, np.uint64(series)
        for i in range(1, ladder.length):
            weight, own = 1.0, levels(ladder, i, series & 1)
            for context in range(CONTEXTS):
                weight *= spectrum.preference[row, context, np.uint64(own[context])]
            ladder.preference[row, np.uint64(i)] = weight
            total += weight
        for first in range(0, ladder.length, LANES):
            own_row = ladder.preference[row]
            store(own_row, first, load(own_row, first) * (1 / total))


@leaf
def fitting_sites(ladder: Ladder, prior: ShiftPrior, first: int) -> Lanes:
    """Whether the shift prior `fits` each of LANES sites. Those past the peptide mean nothing."""
    has_context = load(ladder.context, first) & prior.context == prior.context
    is_fitting: Lanes = (load(ladder.bit, first) & prior.sites != 0) & has_context
    return is_fitting

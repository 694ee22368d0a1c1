"""A peptide's fragment ladder, and its exact score against a spectrum.

The score is a log-likelihood ratio. Each matched peak adds, once,
log(1 + odds * preference * pdf(error) / density), where `preference` is the cleavage's share of
its ion series, and `density` that of chance matches.
"""

import math

from ptmdb.search.chemistry.masses import CODES, PROTON, WATER
from ptmdb.search.index.proteome import CODE, CUT, PROTEIN_START
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_LENGTH, MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CHARGE,
    CONTEXTS,
    INTERNAL,
    ION_WEIGHT,
    IS_BASIC,
    OFFSET,
    PARENT,
    PREFIX,
    SERIES,
    SUFFIX,
)
from ptmdb.search.scoring.peptidoform import UNPLACED, Peptidoform
from ptmdb.search.scoring.priors import (
    C_TERM_BIT,
    N_TERM_BIT,
    PEPTIDE_C,
    PEPTIDE_N,
    PROTEIN_C,
    PROTEIN_N,
    UNCUT_AFTER,
    UNCUT_BEFORE,
    Priors,
)
from ptmdb.search.scoring.spectrum import Spectrum, peak_at
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

SITES = MAX_LENGTH + 2
_PROLINE_BIT = 1 << CODES["P"]
_LONGEST_INTERNAL = 4  # residues, unless it starts with proline, which breaks off readily
NEUTRAL_LOSS_ODDS = (
    0.4  # the odds of an ion that has lost a part of its modification, against the intact one
)


class Ladder(Record):
    start: int
    length: int
    mass: float  # neutral, with fixed modifications
    log_prior: float
    prefix: Array = field("f8", SITES)  # residues 1 to i, with the N-terminus
    bit: Array = field("i8", SITES)
    context: Array = field("i8", SITES)
    all_bits: int
    level: Array = field("u1", (SITES, 2, CONTEXTS))  # of each cleavage, for each side
    preference: Array = field("f8", (4, SITES))
    # What the last form scored makes of each peak.
    shifted: Array = field("f8", SITES)  # its prefixes
    gain: Array = field("f8", MAX_PEAKS)
    ion: Array = field("u1", MAX_PEAKS)
    cleavage: Array = field("u1", MAX_PEAKS)
    error: Array = field("f8", MAX_PEAKS)


@inner
def load_peptide(
    ladder: Ladder, spectrum: Spectrum, text: Array, rules: Rules, start: int, length: int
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
        if text[start + i] & CUT:
            ladder.context[i] |= UNCUT_AFTER
            ladder.context[i + 1] |= UNCUT_BEFORE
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
                weight *= spectrum.preference[series, context, ladder.level[i, series & 1, context]]
            ladder.preference[series, i] = weight
            total += weight
        for i in range(1, length):
            ladder.preference[series, i] /= total


@inner
def match_fragment(
    spectrum: Spectrum,
    ladder: Ladder,
    side: int,
    cleavage: int,
    mass: float,
    odds: float,
    claim: bool,
) -> float:
    """What the ions of one fragment earn. With `claim`, only what their peaks have not earned."""
    total, matched = 0.0, 0
    for slot in range(spectrum.type_count[side]):
        ion = spectrum.types[side, slot]
        parent = PARENT[ion]
        if parent >= 0 and not matched >> parent & 1:
            if not matched:
                break
            continue
        mz = (mass + OFFSET[ion]) / CHARGE[ion] + PROTON
        rank = peak_at(spectrum, mz)
        if rank < 0:
            continue
        matched |= 1 << ion
        share = odds * ladder.preference[SERIES[ion], cleavage]
        total += _score_peak(spectrum, ladder, rank, ion, cleavage, mz, share, claim)
    return total


@leaf
def _score_peak(
    spectrum: Spectrum,
    ladder: Ladder,
    rank: int,
    ion: int,
    cleavage: int,
    mz: float,
    share: float,
    claim: bool,
) -> float:
    error = spectrum.mz[rank] - mz
    ratio = share * spectrum.odds[rank, ion] * error_density(error, spectrum.scale[rank])
    gain, before = ION_WEIGHT[ion] * math.log(1 + ratio), ladder.gain[rank] if claim else 0.0
    if claim and gain > before:
        ladder.gain[rank], ladder.error[rank] = gain, error
        ladder.ion[rank], ladder.cleavage[rank] = ion, cleavage
    return float(max(gain - before, 0.0))


@inner
def _match_internal(spectrum: Spectrum, ladder: Ladder) -> float:
    """Without these, a peptide that lacks its first residues would explain more than the whole."""
    total = 0.0
    for i in range(1, ladder.length - 2):
        is_proline = ladder.bit[i + 1] == _PROLINE_BIT
        stop = ladder.length if is_proline else min(i + _LONGEST_INTERNAL + 1, ladder.length)
        for j in range(i + 2, stop):
            mz = ladder.shifted[j] - ladder.shifted[i] + PROTON
            rank = peak_at(spectrum, mz)
            if rank >= 0:
                share = (4.0 if is_proline else 0.4) / ((j - i - 1) * ladder.length)
                total += _score_peak(spectrum, ladder, rank, INTERNAL, i, mz, share, True)
    return total


@leaf
def _loss(priors: Priors, peptidoform: Peptidoform, k: int) -> float:
    return (
        float(priors.shifts[peptidoform.prior_index[k]].loss)
        if peptidoform.prior_index[k] >= 0
        else 0.0
    )


@inner
def score_fragments(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform
) -> float:
    """The form's score from its fragments. The ladder keeps what each peak was taken for."""
    for rank in range(spectrum.peaks):
        ladder.gain[rank] = 0.0
    placed = 0 if peptidoform.shifts and peptidoform.site[0] == UNPLACED else peptidoform.shifts
    whole = ladder.mass - WATER
    for k in range(placed):
        whole += peptidoform.mass[k]
    total, carried, passed = 0.0, 0.0, 0
    for i in range(1, ladder.length):
        while passed < placed and peptidoform.site[passed] <= i:
            carried += peptidoform.mass[passed]
            passed += 1
        prefix = ladder.shifted[i] = ladder.prefix[i] + carried
        total += match_fragment(spectrum, ladder, PREFIX, i, prefix, 1.0, True)
        total += match_fragment(spectrum, ladder, SUFFIX, i, whole - prefix, 1.0, True)
        for k in range(placed):
            loss = _loss(priors, peptidoform, k)
            if loss:
                side, mass = (PREFIX, prefix) if k < passed else (SUFFIX, whole - prefix)
                total += match_fragment(
                    spectrum, ladder, side, i, mass - loss, NEUTRAL_LOSS_ODDS, True
                )
    return total + _match_internal(spectrum, ladder) if spectrum.has_internal_ions else total

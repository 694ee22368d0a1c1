"""A peptide's fragment ladder, and its exact score against a spectrum.

The score is a log-likelihood ratio of the peptide against noise, in the manner of Dancik et al.
(1999). Each matched peak adds, once, a weight times log(1 + odds * preference * pdf(error) /
density). `preference` is the cleavage's share of its ion series, and `density` that of chance
matches.
"""

import math

import numpy as np

from ptmdb.search.chemistry.glycans import Y_ION_REMNANTS
from ptmdb.search.chemistry.masses import CODES, PROTON, WATER
from ptmdb.search.index.proteome import CODE, CUT, PROTEIN_START, REGULAR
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
    OXONIUM,
    PEPTIDE_C,
    PEPTIDE_N,
    PROTEIN_C,
    PROTEIN_N,
    UNCUT_AFTER,
    UNCUT_BEFORE,
    Priors,
)
from ptmdb.search.scoring.spectrum import LAST_CELL, Spectrum, peak_at
from ptmdb.search.space import Rules
from ptmdb.search.spectra.accuracy import error_density

SITES = MAX_LENGTH + 2
_PER_CHARGE, _MZ_OFFSET = 1 / CHARGE, OFFSET / CHARGE + PROTON  # from a fragment's mass to its ions
_PROLINE_BIT = 1 << CODES["P"]
_LONGEST_INTERNAL = 4  # residues, unless it starts with proline, which breaks off readily
# The odds of an ion that has lost a part of its modification, against the intact one. A judgement.
NEUTRAL_LOSS_ODDS = 0.4
# The preference for an internal ion that starts with proline, and for any other. Judgements.
_PROLINE_INTERNAL, _OTHER_INTERNAL = 4.0, 0.4
_Y_ION_REMNANTS = np.array(Y_ION_REMNANTS)
_Y_ION_SHARE = 0.2  # a Y ion is about as likely as the y ion of a favoured cleavage. A judgement
_Y = 1  # the singly charged y ion, in ION_TYPES; the doubly charged one follows two places later


class Ladder(Record):
    """The peptide being scored, and the peaks that its last scored peptidoform matched.

    Site 0 is the N-terminus, 1 to `length` are the residues, and `length` + 1 is the C-terminus.
    Cleavage i is the bond after residue i. Peaks are indexed by intensity rank.
    """

    start: int  # in the proteome's text
    length: int  # residues
    mass: float  # Da, neutral, with fixed modifications
    log_prior: float  # nats: see `peptide_prior`
    prefix: Array = field("f8", SITES)  # Da, residues 1 to i with the N-terminus
    bit: Array = field("i8", SITES)  # each site's kind, as in ShiftPrior.sites
    context: Array = field("i8", SITES)  # each site's flags, as in ShiftPrior.context
    all_bits: int  # the union of `bit`
    all_contexts: int  # and of `context`
    is_enzymatic: Array = field("u1", 2)  # the N-terminus, and the C-terminus
    level: Array = field("u1", (SITES, 2, CONTEXTS))  # of each cleavage, for each side
    preference: Array = field("f8", (4, SITES))  # each cleavage's share of each ion series
    # The rest is written by `score_fragments`.
    shifted: Array = field("f8", SITES)  # Da, `prefix` with the shifts
    gain: Array = field("f8", MAX_PEAKS)  # nats that each peak adds; 0 if unmatched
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
    ladder.is_enzymatic[0] = text[start] & REGULAR != 0
    ladder.is_enzymatic[1] = text[start + length] & CUT != 0
    ladder.all_contexts = 0
    for i in range(length + 2):
        ladder.context[i] |= OXONIUM * spectrum.has_oxonium_ions
        ladder.all_contexts |= ladder.context[i]
    for series in range(4):
        total = 0.0
        for i in range(1, length):
            weight = 1.0
            for context in range(CONTEXTS):
                weight *= spectrum.preference[series, context, ladder.level[i, series & 1, context]]
            ladder.preference[series, i] = weight
            total += weight
        for i in range(1, length):
            ladder.preference[series, i] *= 1 / total


@leaf
def match_fragment(
    spectrum: Spectrum,
    ladder: Ladder,
    side: int,
    cleavage: int,
    mass: float,
    odds: float,
    claim: bool,
) -> float:
    """The score, in nats, of the peaks that match any ion of one fragment.

    side: PREFIX or SUFFIX.
    mass: Da, of the fragment's residues and shifts.
    odds: a factor on the odds of its ions; 1 for an intact fragment.
    claim: whether to assign the peaks in the ladder, and count only what each adds to its best
        earlier match.
    """
    # Most fragments match nothing, which this finds without a call or an unpredictable branch.
    near, row = 0, np.uint64(side)
    for slot in range(spectrum.main_count[row]):
        ion = np.uint64(spectrum.types[row, np.uint64(slot)])
        cell = np.uint64(int((mass * _PER_CHARGE[ion] + _MZ_OFFSET[ion]) * spectrum.bins_per_da))
        near |= spectrum.lookup[min(cell, LAST_CELL)]
    return _match_ions(spectrum, ladder, side, cleavage, mass, odds, claim) if near else 0.0


@inner
def _match_ions(
    spectrum: Spectrum,
    ladder: Ladder,
    side: int,
    cleavage: int,
    mass: float,
    odds: float,
    claim: bool,
) -> float:
    total, matched = 0.0, 0
    for slot in range(spectrum.type_count[side]):
        ion = spectrum.types[side, slot]
        parent = PARENT[ion]
        if parent >= 0 and not matched >> parent & 1:
            continue
        mz = mass * _PER_CHARGE[ion] + _MZ_OFFSET[ion]
        rank = peak_at(spectrum, mz)
        if rank < 0:
            continue
        matched |= 1 << ion
        share = odds * ladder.preference[SERIES[ion], cleavage]
        gain = _score_peak(spectrum, ladder, rank, ion, cleavage, mz, share, claim)
        if claim and gain > 0:
            ladder.has_loss[rank] = odds < 1
        total += gain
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
    """The score of one peak as an ion at `mz`. `share` is the cleavage's preference."""
    error = spectrum.mz[rank] - mz
    ratio = share * spectrum.odds[rank, ion] * error_density(error, spectrum.scale[rank])
    gain, before = ION_WEIGHT[ion] * math.log(1 + ratio), ladder.gain[rank] if claim else 0.0
    if claim and gain > before:
        ladder.gain[rank], ladder.error[rank] = gain, error
        ladder.ion[rank], ladder.cleavage[rank] = ion, cleavage
    return float(max(gain - before, 0.0))


@inner
def _match_internal(spectrum: Spectrum, ladder: Ladder) -> float:
    """Score the internal ions.

    Without them, a peptide that lacks its first residues would explain more than the whole one.
    """
    total = 0.0
    for i in range(1, ladder.length - 2):
        is_proline = ladder.bit[i + 1] == _PROLINE_BIT
        stop = ladder.length if is_proline else min(i + _LONGEST_INTERNAL + 1, ladder.length)
        for j in range(i + 2, stop):
            mz = ladder.shifted[j] - ladder.shifted[i] + PROTON
            rank = peak_at(spectrum, mz)
            if rank >= 0:
                share = (_PROLINE_INTERNAL if is_proline else _OTHER_INTERNAL) / (
                    (j - i - 1) * ladder.length
                )
                total += _score_peak(spectrum, ladder, rank, INTERNAL, i, mz, share, True)
    return total


@inner
def _match_y_ions(spectrum: Spectrum, ladder: Ladder, peptide: float, glycan: float) -> float:
    """Score a glycopeptide's Y ions: the whole peptide, of `peptide` Da, with its inner sugars."""
    total = 0.0
    for remnant in _Y_ION_REMNANTS:
        for charge in range(1, min(spectrum.charge, 4) + 1 if remnant < glycan - 1 else 0):
            mz = (peptide + remnant) / charge + PROTON
            rank = peak_at(spectrum, mz)
            if rank >= 0:
                # They take a y ion's odds, but show no cleavage, so they are filed as internal.
                odds = spectrum.odds[rank, _Y + 2 * (charge > 1)] + 0.3 * spectrum.odds[rank, _Y]
                before, error = ladder.gain[rank], spectrum.mz[rank] - mz
                ratio = _Y_ION_SHARE * odds * error_density(error, spectrum.scale[rank])
                gain = ION_WEIGHT[_Y] * math.log(1 + ratio)
                if gain > before:
                    ladder.gain[rank], ladder.error[rank], ladder.ion[rank] = gain, error, INTERNAL
                    total += gain - before
    return total


@leaf
def is_glycan(priors: Priors, peptidoform: Peptidoform, k: int) -> bool:
    """Whether shift k is a glycan, in a spectrum with oxonium ions."""
    index = peptidoform.prior_index[k]
    return bool(index >= 0 and priors.shifts[index].context & OXONIUM)


@leaf
def _loss(priors: Priors, peptidoform: Peptidoform, k: int) -> float:
    """The neutral loss of shift k, in Da; 0 for none."""
    return (
        float(priors.shifts[peptidoform.prior_index[k]].loss)
        if peptidoform.prior_index[k] >= 0
        else 0.0
    )


@inner
def score_fragments(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform
) -> float:
    """The peptidoform's fragment score, in nats. The ladder keeps each peak's assignment."""
    for rank in range(spectrum.peaks):
        ladder.gain[rank] = 0.0
    first = int(peptidoform.shifts > 0 and peptidoform.site[0] == UNPLACED)
    whole, glycan, peptide = ladder.mass - WATER, 0.0, ladder.mass
    for k in range(peptidoform.shifts):
        whole += peptidoform.mass[k] * (k >= first)
        if is_glycan(priors, peptidoform, k):
            glycan += peptidoform.mass[k]
        else:
            peptide += peptidoform.mass[k]
    total, carried, passed = 0.0, 0.0, first
    for i in range(1, ladder.length):
        while passed < peptidoform.shifts and peptidoform.site[passed] <= i:
            carried += peptidoform.mass[passed]
            passed += 1
        prefix = ladder.shifted[i] = ladder.prefix[i] + carried
        total += match_fragment(spectrum, ladder, PREFIX, i, prefix, 1.0, True)
        total += match_fragment(spectrum, ladder, SUFFIX, i, whole - prefix, 1.0, True)
        for k in range(first, peptidoform.shifts):
            loss = _loss(priors, peptidoform, k)
            if loss:
                side, mass = (PREFIX, prefix) if k < passed else (SUFFIX, whole - prefix)
                total += match_fragment(
                    spectrum, ladder, side, i, mass - loss, NEUTRAL_LOSS_ODDS, True
                )
    ladder.y_ion_score = _match_y_ions(spectrum, ladder, peptide, glycan) if glycan else 0.0
    total += ladder.y_ion_score
    return total + _match_internal(spectrum, ladder) if spectrum.has_internal_ions else total

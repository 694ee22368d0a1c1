"""The exact score of a peptide's fragments against a spectrum.

The score is a log-likelihood ratio of the peptide against noise, in the manner of Dancik et al.
(1999). Each matched peak adds, once, a weight times log(1 + odds * preference * pdf(error) /
density). `preference` is the cleavage's share of its ion series, and `density` that of chance
matches.
"""

import math

import numpy as np

from ptmdb.search.chemistry.glycans import Y_ION_REMNANTS
from ptmdb.search.chemistry.masses import CODES, PROTON, WATER
from ptmdb.search.kernels.instructions import lowest_bit
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import (
    LANES,
    bits_of,
    convert,
    gather,
    lane_numbers,
    load,
    store,
    view,
    where,
)
from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CHARGE,
    INTERNAL,
    ION_WEIGHT,
    OFFSET,
    PARENT,
    PREFIX,
    SERIES,
    SUFFIX,
)
from ptmdb.search.scoring.ladder import Ladder
from ptmdb.search.scoring.peptidoform import UNPLACED, Peptidoform
from ptmdb.search.scoring.priors import (
    OXONIUM,
    Priors,
)
from ptmdb.search.scoring.spectrum import LAST_CELL, Spectrum, peak_at
from ptmdb.search.spectra.accuracy import error_density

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
    """The score, in nats, of the peaks that match any ion of one fragment.

    side: PREFIX or SUFFIX.
    mass: Da, of the fragment's residues and shifts.
    odds: a factor on the odds of its ions; 1 for an intact fragment.
    claim: whether to assign the peaks in the ladder, and count only what each adds to its best
        earlier match.
    """
    return _match_ions(spectrum, ladder, side, cleavage, mass, odds, claim)


@leaf
def _near_cleavages(
    spectrum: Spectrum, side: int, prefixes: Array, length: int, base: float
) -> int:
    """A bit for each cleavage that may have a main ion: see `match_series` for its mass."""
    near, row = 0, np.uint64(side)
    for slot in range(spectrum.main_count[row]):
        slope = spectrum.slope[row, np.uint64(slot)]
        slope, intercept = (
            (1 - 2 * side) * slope,
            base * slope + spectrum.intercept[row, np.uint64(slot)],
        )
        for first in range(0, length - 1, LANES):
            cells = view(
                convert(load(prefixes, first + 1) * slope + intercept, np.int32), np.uint32
            )
            cells = where(cells < LAST_CELL, cells, LAST_CELL)
            near |= bits_of(gather(spectrum.lookup, cells) != 0) << first + 1
    return near & ~(-1 << length)


@inner
def match_series(
    spectrum: Spectrum, ladder: Ladder, side: int, base: float, odds: float, earned: Array
) -> None:
    """Add to earned[i] what `match_fragment` gives each cleavage i, without claiming peaks.

    A prefix weighs `base` plus ladder.prefix[i], and a suffix `base` less that.
    """
    near = _near_cleavages(spectrum, side, ladder.prefix, ladder.length, base)
    while near:
        i, near = lowest_bit(near), near & near - 1
        mass = base + (1 - 2 * side) * ladder.prefix[np.uint64(i)]
        earned[np.uint64(i)] += _match_ions(spectrum, ladder, side, i, mass, odds, False)


@leaf
def _match_ions(
    spectrum: Spectrum,
    ladder: Ladder,
    side: int,
    cleavage: int,
    mass: float,
    odds: float,
    claim: bool,
) -> float:
    total, matched, slots, row = 0.0, 0, 0, np.uint64(side)
    for slot in range(np.uint64(spectrum.type_count[row])):
        cell = np.uint64(int(mass * spectrum.slope[row, slot] + spectrum.intercept[row, slot]))
        slots |= int(spectrum.lookup[min(cell, LAST_CELL)] != 0) << int(np.int64(slot))
    while slots:
        ion, slots = spectrum.types[row, np.uint64(lowest_bit(slots))], slots & slots - 1
        parent = PARENT[ion]
        if parent >= 0 and not matched >> parent & 1:
            continue
        mz = mass * _PER_CHARGE[ion] + _MZ_OFFSET[ion]
        rank = peak_at(spectrum, mz)
        if rank < 0:
            continue
        matched |= 1 << ion
        share = odds * ladder.preference[np.uint64(SERIES[ion]), np.uint64(cleavage)]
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
    at, kind = np.uint64(rank), np.uint64(ion)
    error = spectrum.mz[at] - mz
    ratio = share * spectrum.odds[at, kind] * error_density(error, spectrum.scale[at])
    gain = ION_WEIGHT[kind] * math.log(1 + ratio)
    return _claim(ladder, rank, gain, error, ion, cleavage) if claim else float(gain)


@leaf
def _claim(ladder: Ladder, rank: int, gain: float, error: float, ion: int, cleavage: int) -> float:
    """Assign a peak to an ion unless it has a better one, and return what that adds, in nats."""
    at = np.uint64(rank)
    before = ladder.gain[at]
    if gain > before:
        ladder.gain[at], ladder.error[at] = gain, error
        ladder.ion[at], ladder.cleavage[at] = ion, cleavage
        ladder.matched[np.uint64(ladder.matches)] = rank
        ladder.matches += before == 0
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
                error = spectrum.mz[rank] - mz
                ratio = _Y_ION_SHARE * odds * error_density(error, spectrum.scale[rank])
                gain = ION_WEIGHT[_Y] * math.log(1 + ratio)
                total += _claim(ladder, rank, gain, error, INTERNAL, 0)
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
def _claim_series(
    spectrum: Spectrum, ladder: Ladder, side: int, base: float, odds: float, cleavages: int
) -> float:
    """Claim peaks for the shifted fragments of the cleavages whose bits are set, and score them."""
    total = 0.0
    near = cleavages & _near_cleavages(spectrum, side, ladder.shifted, ladder.length, base)
    while near:
        i, near = lowest_bit(near), near & near - 1
        mass = base + (1 - 2 * side) * ladder.shifted[np.uint64(i)]
        total += _match_ions(spectrum, ladder, side, i, mass, odds, True)
    return total


@inner
def score_fragments(
    spectrum: Spectrum, ladder: Ladder, priors: Priors, peptidoform: Peptidoform
) -> float:
    """The peptidoform's fragment score, in nats. The ladder keeps each peak's assignment."""
    for first in range(0, MAX_PEAKS, LANES):
        store(ladder.gain, first, 0.0)
    ladder.matches = 0
    first = int(peptidoform.shifts > 0 and peptidoform.site[0] == UNPLACED)
    whole, glycan, peptide = ladder.mass - WATER, 0.0, ladder.mass
    for k in range(peptidoform.shifts):
        whole += peptidoform.mass[k] * (k >= first)
        if is_glycan(priors, peptidoform, k):
            glycan += peptidoform.mass[k]
        else:
            peptide += peptidoform.mass[k]
    for lane in range(0, ladder.length, LANES):
        carried = load(ladder.prefix, lane)
        for k in range(first, peptidoform.shifts):
            is_passed = lane_numbers() + lane >= peptidoform.site[k]
            carried = where(is_passed, carried + peptidoform.mass[k], carried)
        store(ladder.shifted, lane, carried)
    total = _claim_series(spectrum, ladder, PREFIX, 0.0, 1.0, -1)
    total += _claim_series(spectrum, ladder, SUFFIX, whole, 1.0, -1)
    for k in range(first, peptidoform.shifts):
        loss, after = _loss(priors, peptidoform, k), -1 << min(peptidoform.site[k], ladder.length)
        if loss:
            total += _claim_series(spectrum, ladder, PREFIX, -loss, NEUTRAL_LOSS_ODDS, after)
            total += _claim_series(
                spectrum, ladder, SUFFIX, whole - loss, NEUTRAL_LOSS_ODDS, ~after
            )
    ladder.y_ion_score = _match_y_ions(spectrum, ladder, peptide, glycan) if glycan else 0.0
    total += ladder.y_ion_score
    return total + _match_internal(spectrum, ladder) if spectrum.has_internal_ions else total

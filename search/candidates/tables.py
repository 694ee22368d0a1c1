"""Lookup tables of quick scores: what a prefix or a suffix of any mass would score.

These stand for the prefix residue mass (PRM) scores of MODa (Na, Bandeira and Paek 2012). Masses
are integers here, in units of 1/1024 of a bin, and scores are in quarters of a nat.
"""

import math

import numpy as np

from ptmdb.search.chemistry.masses import ISOTOPE, PROTON, WATER
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.lanes import LANES, convert, lane_numbers, load, store, where
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_MASS, MAX_PEAKS, MAX_SHIFT_MASS
from ptmdb.search.scoring.ions import CHARGE, MAIN_TYPES, OFFSET
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.scoring.priors import (
    ANY_RESIDUE,
    MAX_ISOTOPE,
    MIN_ISOTOPE,
    OXONIUM,
    UNPLACED_BIT,
    Priors,
)
from ptmdb.search.scoring.spectrum import Spectrum, best_gain
from ptmdb.search.spectra.accuracy import error_density, line_at

QUARTERS = 4.0
FINE = 10  # bits of a mass below the bin
_MOST_BINS_PER_DA = 100.0
_BINS = int((MAX_MASS + MAX_SHIFT_MASS + 1000) * _MOST_BINS_PER_DA)
_SPANS = 2 * MAX_PEAKS * MAIN_TYPES + 1
_BLOCK = LANES // 2  # bins that are written at once
DELTA_BINS_PER_DA = 64.0
DELTA_BINS = int(2 * (MAX_SHIFT_MASS + 10) * DELTA_BINS_PER_DA)
ZERO_DELTA = DELTA_BINS // 2
OWN, MIRROR = 0, 1  # scored by the fragment's own ions, or by those of the rest of the precursor
SHIFTED, PLAIN = 0, 1  # the fragments carry the difference from the precursor, or none does
_KNOWN_ODDS = 300  # times the unknown rate, from which a delta counts as a known shift
_USUAL_WINDOW = 6.0  # Da that an isolation window spans, at a usual width and charge
_SITE_FITS = 0.25  # the assumed chance that a shift's best site is a residue that can carry it


class QuickScores(Record):
    """The tables of one spectrum. A delta is the precursor's mass less the peptide's."""

    units_per_da: float
    residue: Array = field("i8", 32)  # mass units, by residue code
    terminus: Array = field("i8", 2)  # mass units, of the fixed N- and C-terminal modifications
    whole: int  # mass units, of the precursor's residues and termini
    least_delta: int  # mass units
    most_delta: int  # mass units
    delta_bins_per_unit: int  # times 2**32
    by_termini: Array = field("i8", 3)  # quarters, by the number of enzymatic ends
    per_missed_cleavage: int  # quarters
    known: int  # quarters: the least prior of a delta that is a known shift
    charge: int
    floor: int  # quarters: the score that a candidate must reach
    spans: int  # how many of `span` are in use
    span: Array = field("i8", (_SPANS, 2))  # the start and stop of what is to be cleared, in bytes
    running: Array = field("i8", 128)  # quarters: an alignment's score after each residue
    # Quarters, by delta bin, and SHIFTED or PLAIN.
    delta_prior: Array = field("i1", (DELTA_BINS, 2))
    scores: Array = field("u1", (2, _BINS, 2))  # quarters, by side, mass bin, and OWN or MIRROR


@kernel
def prepare_tables(tables: QuickScores, run: RunModel, priors: Priors) -> None:
    """Fill in what holds for a whole run: the masses in integer units, and the priors."""
    rules, tolerance = run.rules, line_at(run.accuracy.fragment.tolerance, 800.0)
    units = min(_MOST_BINS_PER_DA, 2.5 / tolerance) * (1 << FINE)
    tables.units_per_da, tables.delta_bins_per_unit = (
        units,
        round(2**32 * DELTA_BINS_PER_DA / units),
    )
    for code in range(32):
        tables.residue[code] = round(rules.residue_mass[code] * units)
    tables.terminus[0], tables.terminus[1] = int(rules.n_term * units), int(rules.c_term * units)
    tables.least_delta = int((min(rules.min_shift, 0.0) - 2) * units)
    tables.most_delta = int((max(rules.max_shift, 0.0) + 4) * units)
    for ends in range(3):
        tables.by_termini[ends] = _quarters(priors.by_termini[ends] / priors.by_termini[2])
    tables.per_missed_cleavage = _quarters(priors.per_missed_cleavage)
    tables.known = _quarters(_KNOWN_ODDS * priors.unknown)
    for cell in range(
        delta_cell(tables, tables.least_delta), delta_cell(tables, tables.most_delta) + 1
    ):
        near = abs(cell - ZERO_DELTA) < 4 * DELTA_BINS_PER_DA
        tables.delta_prior[cell, SHIFTED] = _quarters(priors.unknown)
        tables.delta_prior[cell, PLAIN] = _quarters(
            priors.coisolated / _USUAL_WINDOW if near else priors.unknown
        )
    scale = line_at(run.accuracy.precursor.scale, 1600.0) + 0.3 / DELTA_BINS_PER_DA
    for k in range(MIN_ISOTOPE, MAX_ISOTOPE + 1):
        _raise(tables.delta_prior, PLAIN, k * ISOTOPE, scale, priors.isotope[k - MIN_ISOTOPE])
    for prior in priors.shifts:
        if prior.mass == math.inf:
            break
        if prior.context & OXONIUM and not rules.has_glycans:
            continue
        if prior.sites & UNPLACED_BIT:
            _raise(tables.delta_prior, PLAIN, prior.mass, scale, prior.rate)
        # The quick alignment does not look at the residue, which will often not fit.
        fitting = 1.0 if prior.sites & ANY_RESIDUE == ANY_RESIDUE else _SITE_FITS
        _raise(tables.delta_prior, SHIFTED, prior.mass, scale, prior.rate * fitting)
    for i in range(len(priors.sets)):
        if priors.set_mass[i] < math.inf and 1 < priors.sets[i].size <= rules.max_shifts:
            rate = math.exp(priors.sets[i].log_odds)
            if rate > priors.unknown * scale:
                _raise(tables.delta_prior, SHIFTED, priors.set_mass[i], scale, rate)


@leaf
def _quarters(probability: float) -> int:
    return round(QUARTERS * math.log(max(probability, 1e-13)))


@inner
def _raise(delta_prior: Array, kind: int, mass: float, scale: float, rate: float) -> None:
    """Raise the prior of the deltas near `mass` Da to that of a shift of this rate."""
    first = int((mass - 4 * scale) * DELTA_BINS_PER_DA + ZERO_DELTA + 0.5)
    last = int((mass + 4 * scale) * DELTA_BINS_PER_DA + ZERO_DELTA + 0.5)
    for cell in range(max(first, 0), min(last + 1, DELTA_BINS)):
        error = (cell - ZERO_DELTA) / DELTA_BINS_PER_DA - mass
        prior = _quarters(rate * error_density(error, scale))
        delta_prior[cell, kind] = max(delta_prior[cell, kind], prior)


@leaf
def delta_cell(tables: QuickScores, delta: int) -> int:
    return (delta * tables.delta_bins_per_unit + (1 << 31) >> 32) + ZERO_DELTA


@inner
def fill_tables(tables: QuickScores, spectrum: Spectrum, mirror: bool) -> None:
    """Write a spectrum's scores over the last one's. `mirror` adds those of the complements."""
    for i in range(np.uint64(tables.spans)):
        for first in range(tables.span[i, 0], tables.span[i, 1], LANES):
            store(tables.scores, first, 0)
    tables.spans, tables.charge = 0, spectrum.charge
    whole = spectrum.mass - WATER
    tables.whole = int(whole * tables.units_per_da)
    for side in range(2):
        for slot in range(spectrum.main_count[side]):
            ion = spectrum.types[side, slot]
            for rank in range(spectrum.peaks):
                mass = (spectrum.mz[rank] - PROTON) * CHARGE[ion] - OFFSET[ion]
                gain = QUARTERS * best_gain(spectrum, rank, ion)
                if not (mass > 50) & (mass < whole + 4) & (gain >= 2):
                    continue
                scale, reach = (
                    spectrum.scale[rank] * CHARGE[ion],
                    spectrum.tolerance[rank] * CHARGE[ion],
                )
                _spread(tables, side, OWN, mass, gain, scale, reach)
                if mirror and mass < whole - 50:
                    scale = math.sqrt(scale * scale + 2 * spectrum.mass_scale**2)
                    _spread(tables, 1 - side, MIRROR, whole - mass, gain, scale, 4 * scale)


@leaf
def _spread(
    tables: QuickScores, side: int, kind: int, mass: float, gain: float, scale: float, reach: float
) -> None:
    """Write one peak's score into the bins within `reach` of `mass`. Masses are in Da."""
    bins = tables.units_per_da / (1 << FINE)
    centre, width = mass * bins, scale * bins + 0.2
    reach = min(reach * bins, 4 * width)
    first, last = max(int(centre - reach), 0), int(centre + reach)
    slope = min(2.8, 0.4 * gain) / width
    steps, is_kind, row = lane_numbers() >> 1, lane_numbers() & 1 == kind, side * _BINS
    for cell in range(first, last + 1, _BLOCK):
        # A tent is near enough to the logarithm of the error's density.
        error = convert(steps, np.float32) + (cell + 0.5 - centre)
        excess = where(error > 0, error, 0 - error) - 0.7 * width
        earned = gain + 0.5 - slope * where(excess > 0, excess, 0)
        is_written = is_kind & (steps <= last - cell) & (earned > 0)
        new = convert(convert(earned, np.int32), np.uint8)
        old = load(tables.scores, 2 * (row + cell))
        store(tables.scores, 2 * (row + cell), where(is_written & (new > old), new, old))
    span = np.uint64(tables.spans)
    tables.span[span, 0], tables.span[span, 1] = 2 * (row + first), 2 * (row + last + 1)
    tables.spans += 1

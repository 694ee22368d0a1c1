"""One spectrum at one assumed charge, laid out for looking up fragment ions."""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.instructions import lowest_bit
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.lanes import (
    LANES,
    Lanes,
    bits_of,
    convert,
    lane_numbers,
    load,
    padded,
    store,
    view,
    where,
)
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CHARGE,
    CHARGE_CLASSES,
    CONTEXTS,
    INTERNAL,
    LABELS,
    LEVELS,
    MAIN_TYPES,
    OFFSET,
    PEAK_WEIGHT,
    RANK_BIN,
    SERIES,
    SIDE,
    TYPES,
)
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.spectra.accuracy import error_density, line_at
from ptmdb.search.spectra.peaks import MAX_MZ

_MOST_BINS_PER_DA = 50.0
LOOKUP_SIZE = int((MAX_MZ + 20) * _MOST_BINS_PER_DA)
LAST_CELL = np.uint64(LOOKUP_SIZE - 1)
_TYPICAL_RANK = 20  # this and the numbers below are judgements
_ISOLATION = 1.6  # m/z each way: the isolation window that is assumed where none is given
_WIDEST_SCALE = 0.6  # of the tolerance
_BAND_PER_DA = 0.0003  # the spread of fragments' mass defects, in Da per Da of mass
# An ion type with lower odds among peaks of middling rank is not looked for.
_LEAST_MAIN_ODDS, _LEAST_SATELLITE_ODDS, _LEAST_INTERNAL_ODDS = 0.004, 0.002, 0.03
_TYPICAL_DENSITY = 0.3  # of a small error, per scale; a perfect match has 0.37
_MEAN_RESIDUE = 112.0  # Da
_LN2 = math.log(2)


class Precursor(Record):
    """The precursor of one spectrum, and where its peaks are."""

    mz: float  # uncalibrated
    charges: int  # bit z is set if charge z is searched
    activation: int  # an Activation
    has_oxonium_ions: bool
    first_peak: int  # in Queries.peaks
    peaks: int  # how many
    own_peptide: int  # the key of this spectrum's confident peptide in the priors, or 0
    own_protein: int  # that peptide's protein, or -1
    isolation_low: float  # m/z, the ends of the isolation window; both 0 if unknown
    isolation_high: float


class Queries(NamedTuple):
    """The spectra of one run, prepared for searching. A spectrum's number is its index here."""

    precursors: Array  # (spectra,) Precursor
    peaks: Array  # Peak records of all spectra


class Spectrum(Record):
    """The spectrum being scored. Peaks are indexed by intensity rank, 0 for the most intense."""

    charge: int
    is_charge_stated: bool  # by the file, or guessed where it states none
    precursor_mz: float
    isolation_low: float  # m/z
    isolation_high: float
    is_window_stated: bool
    has_oxonium_ions: bool
    mass: float  # Da, of the precursor, neutral and calibrated
    mass_scale: float  # Da, of that mass's error
    mass_tolerance: float  # Da
    typical_scale: float  # m/z, of a fragment's error
    own_peptide: int  # as in Precursor
    own_protein: int
    peaks: int  # how many
    mz: Array = field("f8", MAX_PEAKS)  # calibrated
    scale: Array = field("f8", MAX_PEAKS)  # m/z, of each peak's error
    tolerance: Array = field("f8", MAX_PEAKS)  # m/z
    share: Array = field("f8", MAX_PEAKS)  # of the kept intensity
    # Of each ion type, over the density of chance matches.
    odds: Array = field("f4", (MAX_PEAKS, TYPES))
    gain: Array = field("f4", (MAX_PEAKS, LANES))  # see `best_gain`
    types: Array = field("u1", (2, TYPES))  # the ion types sought on each side, parents first
    # Of each of those: the line from a fragment's mass to its ion's bin in `lookup`.
    slope: Array = field("f8", (2, TYPES))
    intercept: Array = field("f8", (2, TYPES))
    type_count: Array = field("i8", 2)
    main_count: Array = field("i8", 2)  # of those, the ones that need no parent
    series: int  # a bit for each ion series that they belong to
    has_internal_ions: bool
    preference: Array = field("f4", (4, CONTEXTS, LEVELS))  # as in IonModel
    bins_per_da: float  # of `lookup`
    lookup: Array = field("u1", padded(LOOKUP_SIZE))  # by m/z bin: 1 + a peak's rank, or 0


@inner
def load_spectrum(
    spectrum: Spectrum, queries: Queries, number: int, charge: int, run: RunModel
) -> None:
    """Replace the contents of `spectrum` with the run's spectrum `number`, calibrated, at this
    charge.
    """
    _clear_peaks(spectrum)
    precursor, accuracy = queries.precursors[number], run.accuracy
    mass = (precursor.mz - PROTON) * charge
    spectrum.charge, spectrum.precursor_mz = charge, precursor.mz
    spectrum.is_charge_stated = precursor.charges >> charge & 1 != 0
    spectrum.has_oxonium_ions = precursor.has_oxonium_ions
    spectrum.is_window_stated = precursor.isolation_high > 0
    spectrum.isolation_low = precursor.isolation_low or precursor.mz - _ISOLATION
    spectrum.isolation_high = precursor.isolation_high or precursor.mz + _ISOLATION
    spectrum.mass = mass - line_at(accuracy.precursor.offset, mass)
    spectrum.mass_scale = line_at(accuracy.precursor.scale, mass)
    spectrum.mass_tolerance = line_at(accuracy.precursor.tolerance, mass)
    spectrum.typical_scale = line_at(accuracy.fragment.scale, 0.5 * mass) * (
        1 + _TYPICAL_RANK * accuracy.widening
    )
    spectrum.own_peptide, spectrum.own_protein = precursor.own_peptide, precursor.own_protein
    spectrum.peaks = precursor.peaks
    spectrum.bins_per_da = min(_MOST_BINS_PER_DA, 6 / line_at(accuracy.fragment.tolerance, 500.0))
    charge_class = min(charge, CHARGE_CLASSES) - 1
    odds = run.ions.odds[precursor.activation, charge_class]
    cleavages = max(spectrum.mass / _MEAN_RESIDUE - 1, 4.0)
    for rank in range(spectrum.peaks):
        peak = queries.peaks[precursor.first_peak + rank]
        spectrum.mz[rank] = peak.mz - line_at(accuracy.fragment.offset, peak.mz)
        spectrum.tolerance[rank] = line_at(accuracy.fragment.tolerance, peak.mz)
        scale = line_at(accuracy.fragment.scale, peak.mz) * (1 + accuracy.widening * rank)
        spectrum.scale[rank] = min(scale, _WIDEST_SCALE * spectrum.tolerance[rank])
        spectrum.share[rank] = peak.share
        # Peptide fragments fill only a narrow band of each Da, and chance matches crowd there.
        band = min(1.0, _BAND_PER_DA * peak.mz + 4 * spectrum.scale[rank])
        label, rarity = min(peak.charge, LABELS - 1), band / peak.density
        own = odds[label, RANK_BIN[rank]]
        for first in (0, TYPES - LANES):
            store(spectrum.odds[rank], first, load(own, first) * rarity)
        sharpness = rarity * _TYPICAL_DENSITY / (spectrum.scale[rank] * cleavages)
        store(spectrum.gain[rank], 0, PEAK_WEIGHT * _rough_log(1 + load(own, 0) * sharpness))
    for side in range(2):
        spectrum.type_count[side] = spectrum.main_count[side] = 0
    spectrum.series = 0
    spectrum.has_internal_ions = odds[0, 3, INTERNAL] + odds[0, 6, INTERNAL] > _LEAST_INTERNAL_ODDS
    for ion in range(INTERNAL):
        if odds[0, 3, ion] > (_LEAST_MAIN_ODDS if ion < MAIN_TYPES else _LEAST_SATELLITE_ODDS):
            at = SIDE[ion], spectrum.type_count[SIDE[ion]]
            spectrum.types[at], spectrum.slope[at] = ion, spectrum.bins_per_da / CHARGE[ion]
            spectrum.intercept[at] = (OFFSET[ion] / CHARGE[ion] + PROTON) * spectrum.bins_per_da
            spectrum.type_count[SIDE[ion]] += 1
            spectrum.main_count[SIDE[ion]] += ion < MAIN_TYPES
            spectrum.series |= 1 << SERIES[ion]
    preference = run.ions.preference[precursor.activation, charge_class]
    for first in range(0, 4 * CONTEXTS * LEVELS, LANES):
        store(spectrum.preference, first, load(preference, first))
    _mark_peaks(spectrum)


@leaf
def _cells(spectrum: Spectrum, rank: int) -> tuple[int, int]:
    """The start and stop of a peak's bins in the lookup table."""
    first = max(0, int((spectrum.mz[rank] - spectrum.tolerance[rank]) * spectrum.bins_per_da))
    last = int((spectrum.mz[rank] + spectrum.tolerance[rank]) * spectrum.bins_per_da)
    return first, min(last + 1, LOOKUP_SIZE)


@inner
def _clear_peaks(spectrum: Spectrum) -> None:
    for rank in range(spectrum.peaks):
        start, stop = _cells(spectrum, rank)
        for first in range(start, stop, LANES):
            store(spectrum.lookup, first, 0)


@inner
def _mark_peaks(spectrum: Spectrum) -> None:
    """Enter the peaks in the lookup table. A bin that two peaks share goes to the likelier."""
    for rank in range(spectrum.peaks):
        start, stop = _cells(spectrum, rank)
        for first in range(start, stop, LANES):
            holders, is_own = load(spectrum.lookup, first), lane_numbers() < stop - first
            store(spectrum.lookup, first, where(is_own & (holders == 0), rank + 1, holders))
            shared = bits_of(is_own & (holders != 0))
            while shared:
                cell, shared = first + lowest_bit(shared), shared & shared - 1
                holder = int(spectrum.lookup[cell]) - 1
                if _match_weight(spectrum, rank, cell) > _match_weight(spectrum, holder, cell):
                    spectrum.lookup[cell] = rank + 1


@leaf
def _match_weight(spectrum: Spectrum, rank: int, cell: int) -> float:
    """How likely an ion in this bin is to be this peak. It decides between overlapping peaks."""
    error = (cell + 0.5) / spectrum.bins_per_da - spectrum.mz[rank]
    return error_density(error, spectrum.scale[rank] + 0.3 / spectrum.bins_per_da) / (6 + rank)


@leaf
def peak_at(spectrum: Spectrum, mz: float) -> int:
    """The rank of the peak within tolerance of this m/z, or -1."""
    # Unsigned indices spare numba's tests for negative ones.
    cell = np.uint64(int(mz * spectrum.bins_per_da))
    if cell > LAST_CELL or not spectrum.lookup[cell]:
        return -1
    rank = np.uint8(spectrum.lookup[cell] - 1)
    return -1 if abs(spectrum.mz[rank] - mz) > spectrum.tolerance[rank] else int(np.int64(rank))


@leaf
def _rough_log(values: Lanes) -> Lanes:
    """Natural logarithms to 0.006, from a float's exponent and a parabola in its mantissa."""
    bits = view(values, np.int32)
    mantissa = convert(bits & 0x7FFFFF, np.float32) * 2.0**-23
    exponent = convert((bits >> 23) - 127, np.float32)
    logarithms: Lanes = _LN2 * (exponent + mantissa + 0.3466 * mantissa * (1 - mantissa))
    return logarithms


@leaf
def best_gain(spectrum: Spectrum, rank: int, ion: int) -> float:
    """The nats that a peak would score as a main ion with a small error, in a typical peptide."""
    return float(np.float64(spectrum.gain[np.uint64(rank), np.uint64(ion)]))

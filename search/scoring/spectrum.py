"""One spectrum at one assumed charge, laid out for looking up fragment ions."""

import math
from typing import NamedTuple

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field
from ptmdb.search.limits import MAX_PEAKS
from ptmdb.search.scoring.ions import (
    CHARGE_CLASSES,
    CONTEXTS,
    INTERNAL,
    LABELS,
    LEVELS,
    MAIN_TYPES,
    PEAK_WEIGHT,
    RANK_BIN,
    SIDE,
    TYPES,
)
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.spectra.accuracy import error_density, line_at
from ptmdb.search.spectra.peaks import MAX_MZ

_MOST_BINS_PER_DA = 50.0
LOOKUP_SIZE = int((MAX_MZ + 20) * _MOST_BINS_PER_DA)


class Precursor(Record):
    mz: float
    charges: int  # bit z is set if charge z is searched
    activation: int
    first_peak: int
    peaks: int
    own_peptide: int  # the key of the peptide that this spectrum voted for, or 0
    own_protein: int


class Queries(NamedTuple):
    """Prepared spectra of one run."""

    precursors: Array
    peaks: Array


class Spectrum(Record):
    charge: int
    precursor_mz: float
    mass: float  # neutral and calibrated
    mass_scale: float
    mass_tolerance: float
    typical_scale: float  # of a fragment's error
    own_peptide: int
    own_protein: int
    peaks: int
    mz: Array = field("f8", MAX_PEAKS)
    scale: Array = field("f8", MAX_PEAKS)
    tolerance: Array = field("f8", MAX_PEAKS)
    share: Array = field("f8", MAX_PEAKS)
    odds: Array = field("f4", (MAX_PEAKS, TYPES))  # over the density of chance matches
    types: Array = field("i8", (2, TYPES))  # that occur on each side, parents first
    type_count: Array = field("i8", 2)
    has_internal_ions: bool
    preference: Array = field("f4", (4, CONTEXTS, LEVELS))
    bins_per_da: float
    lookup: Array = field("u1", LOOKUP_SIZE)  # by m/z: the likeliest peak there, from 1


@inner
def load_spectrum(
    spectrum: Spectrum, queries: Queries, number: int, charge: int, run: RunModel
) -> None:
    """`run` is a RUN_MODEL record."""
    _mark_peaks(spectrum, False)
    precursor, accuracy = queries.precursors[number], run.accuracy
    mass = (precursor.mz - PROTON) * charge
    spectrum.charge, spectrum.precursor_mz = charge, precursor.mz
    spectrum.mass = mass - line_at(accuracy.precursor.offset, mass)
    spectrum.mass_scale = line_at(accuracy.precursor.scale, mass)
    spectrum.mass_tolerance = line_at(accuracy.precursor.tolerance, mass)
    spectrum.typical_scale = line_at(accuracy.fragment.scale, 0.5 * mass) * (
        1 + 20 * accuracy.widening
    )
    spectrum.own_peptide, spectrum.own_protein = precursor.own_peptide, precursor.own_protein
    spectrum.peaks = precursor.peaks
    spectrum.bins_per_da = min(_MOST_BINS_PER_DA, 6 / line_at(accuracy.fragment.tolerance, 500.0))
    charge_class = min(charge, CHARGE_CLASSES) - 1
    odds = run.ions.odds[precursor.activation, charge_class]
    for rank in range(spectrum.peaks):
        peak = queries.peaks[precursor.first_peak + rank]
        spectrum.mz[rank] = peak.mz - line_at(accuracy.fragment.offset, peak.mz)
        spectrum.tolerance[rank] = line_at(accuracy.fragment.tolerance, peak.mz)
        scale = line_at(accuracy.fragment.scale, peak.mz) * (1 + accuracy.widening * rank)
        spectrum.scale[rank] = min(scale, 0.6 * spectrum.tolerance[rank])
        spectrum.share[rank] = peak.share
        # Peptide fragments fill only a narrow band of each Da, and chance matches crowd there.
        band = min(1.0, 0.0003 * peak.mz + 4 * spectrum.scale[rank])
        label, rarity = min(peak.charge, LABELS - 1), band / peak.density
        for ion in range(TYPES):
            spectrum.odds[rank, ion] = odds[label, RANK_BIN[rank], ion] * rarity
    spectrum.type_count[0] = spectrum.type_count[1] = 0
    spectrum.has_internal_ions = odds[0, 3, INTERNAL] + odds[0, 6, INTERNAL] > 0.03
    for ion in range(INTERNAL):
        if odds[0, 3, ion] > (0.004 if ion < MAIN_TYPES else 0.002):
            spectrum.types[SIDE[ion], spectrum.type_count[SIDE[ion]]] = ion
            spectrum.type_count[SIDE[ion]] += 1
    preference = run.ions.preference[precursor.activation, charge_class]
    for series in range(4):
        for context in range(CONTEXTS):
            for level in range(LEVELS):
                spectrum.preference[series, context, level] = preference[series, context, level]
    _mark_peaks(spectrum, True)


@inner
def _mark_peaks(spectrum: Spectrum, present: bool) -> None:
    for rank in range(spectrum.peaks):
        first = max(0, int((spectrum.mz[rank] - spectrum.tolerance[rank]) * spectrum.bins_per_da))
        last = int((spectrum.mz[rank] + spectrum.tolerance[rank]) * spectrum.bins_per_da)
        for cell in range(first, min(last + 1, LOOKUP_SIZE)):
            holder = int(spectrum.lookup[cell]) - 1
            if not present:
                spectrum.lookup[cell] = 0
            elif holder < 0 or _match_weight(spectrum, rank, cell) > _match_weight(
                spectrum, holder, cell
            ):
                spectrum.lookup[cell] = rank + 1


@leaf
def _match_weight(spectrum: Spectrum, rank: int, cell: int) -> float:
    error = (cell + 0.5) / spectrum.bins_per_da - spectrum.mz[rank]
    return error_density(error, spectrum.scale[rank] + 0.3 / spectrum.bins_per_da) / (6 + rank)


@leaf
def peak_at(spectrum: Spectrum, mz: float) -> int:
    """The rank of the peak within tolerance of this m/z, or -1."""
    cell = int(mz * spectrum.bins_per_da)
    if not 0 <= cell < LOOKUP_SIZE:
        return -1
    rank = int(spectrum.lookup[cell]) - 1
    if rank >= 0 and abs(spectrum.mz[rank] - mz) > spectrum.tolerance[rank]:
        return -1
    return rank


@leaf
def best_gain(spectrum: Spectrum, rank: int, ion: int) -> float:
    """What a peak earns as this ion with a small error, in a peptide of the usual length."""
    cleavages = max(spectrum.mass / 112.0 - 1, 4.0)
    return PEAK_WEIGHT * math.log(
        1 + spectrum.odds[rank, ion] * 0.3 / (spectrum.scale[rank] * cleavages)
    )

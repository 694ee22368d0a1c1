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
    RANK_BIN,
    SIDE,
    TEMPER,
    TYPES,
)
from ptmdb.search.spectra.accuracy import along, error_density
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
    view: Spectrum, queries: Queries, spectrum: int, charge: int, run: Record
) -> None:
    """`run` is a RUN_MODEL record."""
    _mark_peaks(view, False)
    precursor, accuracy = queries.precursors[spectrum], run.accuracy
    mass = (precursor.mz - PROTON) * charge
    view.charge, view.precursor_mz = charge, precursor.mz
    view.mass = mass - along(accuracy.precursor.offset, mass)
    view.mass_scale = along(accuracy.precursor.scale, mass)
    view.mass_tolerance = along(accuracy.precursor.tolerance, mass)
    view.typical_scale = along(accuracy.fragment.scale, 0.5 * mass) * (1 + 20 * accuracy.widening)
    view.own_peptide, view.own_protein = precursor.own_peptide, precursor.own_protein
    view.peaks = precursor.peaks
    view.bins_per_da = min(_MOST_BINS_PER_DA, 6 / along(accuracy.fragment.tolerance, 500.0))
    charge_class = min(charge, CHARGE_CLASSES) - 1
    odds = run.ions.odds[precursor.activation, charge_class]
    for rank in range(view.peaks):
        peak = queries.peaks[precursor.first_peak + rank]
        view.mz[rank] = peak.mz - along(accuracy.fragment.offset, peak.mz)
        view.tolerance[rank] = along(accuracy.fragment.tolerance, peak.mz)
        scale = along(accuracy.fragment.scale, peak.mz) * (1 + accuracy.widening * rank)
        view.scale[rank] = min(scale, 0.6 * view.tolerance[rank])
        view.share[rank] = peak.share
        # Peptide fragments fill only a narrow band of each Da, and chance matches crowd there.
        band = min(1.0, 0.0003 * peak.mz + 4 * view.scale[rank])
        label, rarity = min(peak.charge, LABELS - 1), band / peak.density
        for ion in range(TYPES):
            view.odds[rank, ion] = odds[label, RANK_BIN[rank], ion] * rarity
    view.type_count[0] = view.type_count[1] = 0
    view.has_internal_ions = odds[0, 3, INTERNAL] + odds[0, 6, INTERNAL] > 0.03
    for ion in range(INTERNAL):
        if odds[0, 3, ion] > (0.004 if ion < MAIN_TYPES else 0.002):
            view.types[SIDE[ion], view.type_count[SIDE[ion]]] = ion
            view.type_count[SIDE[ion]] += 1
    preference = run.ions.preference[precursor.activation, charge_class]
    for series in range(4):
        for context in range(CONTEXTS):
            for level in range(LEVELS):
                view.preference[series, context, level] = preference[series, context, level]
    _mark_peaks(view, True)


@inner
def _mark_peaks(view: Spectrum, present: bool) -> None:
    for rank in range(view.peaks):
        first = max(0, int((view.mz[rank] - view.tolerance[rank]) * view.bins_per_da))
        last = int((view.mz[rank] + view.tolerance[rank]) * view.bins_per_da)
        for cell in range(first, min(last + 1, LOOKUP_SIZE)):
            rival = int(view.lookup[cell]) - 1
            if not present:
                view.lookup[cell] = 0
            elif rival < 0 or _claim(view, rank, cell) > _claim(view, rival, cell):
                view.lookup[cell] = rank + 1


@leaf
def _claim(view: Spectrum, rank: int, cell: int) -> float:
    error = (cell + 0.5) / view.bins_per_da - view.mz[rank]
    return error_density(error, view.scale[rank] + 0.3 / view.bins_per_da) / (6 + rank)


@leaf
def peak_at(view: Spectrum, mz: float) -> int:
    """The rank of the peak within tolerance of this m/z, or -1."""
    cell = int(mz * view.bins_per_da)
    if not 0 <= cell < LOOKUP_SIZE:
        return -1
    rank = int(view.lookup[cell]) - 1
    if rank >= 0 and abs(view.mz[rank] - mz) > view.tolerance[rank]:
        return -1
    return rank


@leaf
def best_gain(view: Spectrum, rank: int, ion: int) -> float:
    """What a peak earns as this ion with a small error, in a peptide of the usual length."""
    cleavages = max(view.mass / 112.0 - 1, 4.0)
    return TEMPER * math.log(1 + view.odds[rank, ion] * 0.3 / (view.scale[rank] * cleavages))

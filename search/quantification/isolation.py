"""Which features were in each MS2 spectrum's isolation window, and its precursor's purity."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.quantification.features import (
    ISOTOPE_STEP,
    MAX_ISOTOPES,
    heights_at,
    is_same_ion_path,
    isotope_shares,
)
from ptmdb.search.quantification.groups import best_of_each, pairs_within
from ptmdb.search.spectra.batch import Isolated, Spectra

DEFAULT_HALF_WIDTH = 1.0  # m/z, where the file gives no window: most are 0.7 to 2 wide in all
_PRECURSOR_TOLERANCE = 20e-6  # a file's precursor comes from one scan, or from a preview of it
_LEAST_SHARE = 0.01  # of a window; a weaker feature leaves no fragments to find
_REACH = 4.5  # m/z from a monoisotopic peak, within which an envelope can matter
_CHUNK = 1000  # spectra at a time, which bounds the pairs in memory


class Isolation(NamedTuple):
    """Spectrum i had the features isolated[offsets[i]:offsets[i + 1]], the strongest first."""

    offsets: Array
    isolated: Array  # `Isolated` records
    purity: Array  # the precursor's share of each window; NaN where no feature or trace holds it


def isolated_features(
    spectra: Spectra, features: Array, voltage: Array, mobility: Array
) -> Isolation:
    """What was in each spectrum's window at its time.

    `features` are in order of m/z. Lone traces among them add to a window's intensity, but are
    neither listed nor numbered. `voltage` and `mobility` are the spectra's, NaN where unknown.
    """
    low, high = _windows(spectra)
    purity = np.full(spectra.size, np.nan)
    numbers = np.cumsum(features["charge"] > 0) - 1
    # A spectrum may follow the last scan that showed its precursor, by up to one cycle.
    cycle = (features["end_time"] - features["start_time"]) / (features["points"] - 1)
    start, end = features["start_time"] - cycle, features["end_time"] + cycle
    by_time = np.argsort(spectra.retention_time, kind="stable")
    by_time = by_time[np.isfinite(spectra.retention_time[by_time])]
    owners, parts = [np.zeros(0, np.int64)], [records(0, Isolated)]
    for first in range(0, len(by_time), _CHUNK):
        chunk = by_time[first : first + _CHUNK]
        time = spectra.retention_time[chunk]
        near = np.flatnonzero((start <= time[-1]) & (end >= time[0]))
        own, found = pairs_within(features["mz"][near], low[chunk] - _REACH, high[chunk])
        found = near[found]
        is_eluting = (start[found] <= time[own]) & (time[own] <= end[found])
        own, found = own[is_eluting], found[is_eluting]
        passed = is_same_ion_path(voltage[chunk[own]], mobility[chunk[own]], features[found])
        own, found = own[passed], found[passed]
        spectrum, held = chunk[own], features[found]
        part = _shares(
            held, own, time[own], low[spectrum], high[spectrum], spectra.precursor_mz[spectrum]
        )
        part["feature"] = numbers[found]
        is_precursor = part["precursor_isotope"] >= 0
        purity[spectrum[is_precursor]] = part["share"][is_precursor]
        is_listed = (held["charge"] > 0) & (is_precursor | (part["share"] >= _LEAST_SHARE))
        owners.append(spectrum[is_listed])
        parts.append(part[is_listed])
    owner, isolated = np.concatenate(owners), np.concatenate(parts)
    order = np.lexsort((-isolated["share"], owner))
    offsets = np.searchsorted(owner[order], np.arange(spectra.size + 1))
    return Isolation(offsets, isolated[order], purity)


def _windows(spectra: Spectra) -> tuple[Array, Array]:
    low, high = spectra.precursor_mz - DEFAULT_HALF_WIDTH, spectra.precursor_mz + DEFAULT_HALF_WIDTH
    if len(spectra.isolation_low):
        is_given = spectra.isolation_high > spectra.isolation_low
        low[is_given], high[is_given] = (
            ends[is_given] for ends in (spectra.isolation_low, spectra.isolation_high)
        )
    return low, high


def _shares(
    features: Array, spectrum: Array, time: Array, low: Array, high: Array, precursor_mz: Array
) -> Array:
    """An `Isolated` record for each pair of a feature and a spectrum. All arrays go by pair."""
    mz, charge = features["mz"], features["charge"]
    # A lone trace has no mass here, so all of it is in its first isotope.
    shares = isotope_shares((mz - PROTON) * charge)
    step = ISOTOPE_STEP / np.maximum(charge, 1)
    peaks = mz[:, None] + step[:, None] * np.arange(MAX_ISOTOPES)
    height = heights_at(features, time)
    inside = height * (shares * ((peaks >= low[:, None]) & (peaks <= high[:, None]))).sum(1)
    part = records(len(features), Isolated)
    part["mz"], part["charge"], part["precursor_isotope"] = mz, charge, -1
    part["share"] = inside / np.maximum(np.bincount(spectrum, inside)[spectrum], 1e-30)

    isotope = np.clip(np.rint((precursor_mz - mz) / step), 0, MAX_ISOTOPES - 1).astype(np.int64)
    pairs = np.arange(len(features))
    error = np.abs(peaks[pairs, isotope] - precursor_mz) / precursor_mz / _PRECURSOR_TOLERANCE
    fits = np.flatnonzero((error <= 1) & (shares[pairs, isotope] >= _LEAST_SHARE))
    # Of several, the one that gives most of that peak, with the tolerance as three deviations.
    given = height * shares[pairs, isotope] * np.exp(-0.5 * (3 * error) ** 2)
    holders = fits[best_of_each(spectrum[fits], given[fits])]
    part["precursor_isotope"][holders] = isotope[holders]
    return part

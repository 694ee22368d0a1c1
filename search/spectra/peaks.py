"""Peak selection: remove precursor peaks, merge isotopes, and rank the most intense that remain."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ISOTOPE, PROTON, WATER
from ptmdb.search.kernels.heap import ITEM_MASK, pack
from ptmdb.search.kernels.instructions import count_bits
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.lanes import LANES, bits_of, load, padded, store
from ptmdb.search.kernels.records import Array, Record, field, put, records
from ptmdb.search.kernels.sorting import keep_highest, sort_highest_first
from ptmdb.search.limits import MAX_PEAKS, MAX_PRECURSOR_CHARGE
from ptmdb.search.spectra.accuracy import Accuracy, line_at
from ptmdb.search.spectra.batch import Activation, Spectra

MAX_MZ = 5000.0
# A peak's density mixes the count of its neighbours with an even spread, so that a lone peak is not
# taken for a sure one. The shares are a judgement.
_LOCAL_SHARE, _EVEN_SHARE = 0.75, 0.25


class Peak(Record):
    """A peak that was kept for scoring."""

    mz: float = field("f4")  # monoisotopic and uncalibrated
    share: float = field("f4")  # of the kept intensity
    density: float = field("f4")  # of kept peaks near this m/z: per Da, summing to 1
    charge: int = field("u1")  # read from the isotopes; 0 if unknown


_NEIGHBOURHOOD = 60.0  # Da each way, for the density
_MOST_ISOTOPES = 6
_CHUNK = 256  # spectra in one task of a thread
_SPACING_SHARE = 0.45  # of the difference in spacing from the next charge, as a tolerance
_ETD = int(Activation.ETD)


class Peaks(NamedTuple):
    """Kept peaks. Spectrum i owns peaks[offsets[i]:offsets[i + 1]], the most intense first."""

    offsets: Array  # (spectra + 1,)
    peaks: Array  # Peak records


class _Scratch(NamedTuple):
    height: Array  # the intensity of each raw peak; 0 once it is removed
    charge: Array  # of each raw peak, from its isotopes
    mz: Array  # of each raw peak, or of its doubly charged ion if it has a high charge
    packed: Array  # each raw peak's number, with its height
    best: Array  # (MAX_PEAKS,) those of the most intense, in order
    kept_mz: Array  # of those, as float32


def select_peaks(spectra: Spectra, accuracy: Accuracy, pool: Executor | None = None) -> Peaks:
    """The MAX_PEAKS most intense peaks of each spectrum, after deisotoping."""
    counts, kept = np.diff(spectra.offsets), np.zeros(spectra.size, np.int64)
    most = int(counts.max(initial=0))
    # One array type for every reader, so that the kernel is compiled once.
    owned = Spectra._make(np.require(array, requirements=["C", "W"]) for array in spectra)

    room = np.concatenate([[0], np.cumsum(np.minimum(counts, MAX_PEAKS))])
    peaks = records(room[-1], Peak)

    def select(start: int) -> None:
        own = slice(start, start + _CHUNK)
        scratch = _Scratch(
            np.empty(most),
            np.empty(most, "u1"),
            np.empty(most),
            np.empty(padded(most + 1), "i8"),
            np.empty(MAX_PEAKS, "i8"),
            np.empty(padded(MAX_PEAKS + 1), "f4"),
        )
        _select(owned, start, accuracy, scratch, kept[own], peaks[room[start] :])

    starts = range(0, spectra.size, _CHUNK)
    offsets = np.zeros(spectra.size + 1, np.int64)
    for start, _ in zip(starts, (pool.map if pool else map)(select, starts), strict=True):
        stop = min(start + _CHUNK, spectra.size)
        offsets[start + 1 : stop + 1] = offsets[start] + np.cumsum(kept[start:stop])
        selected = peaks[room[start] :][: offsets[stop] - offsets[start]]
        put(peaks, slice(offsets[start], offsets[stop]), selected)  # close the gap before them
    return Peaks(offsets, peaks[: offsets[-1]])


@kernel
def _select(
    spectra: Spectra, start: int, accuracy: Accuracy, scratch: _Scratch, kept: Array, out: Array
) -> None:
    """Select the peaks of some spectra, from number `start` on. `scratch` fits the largest.

    kept: (spectra,) to fill with the number of each one's peaks.
    out: Peak records, with room for them all.
    """
    written = 0
    for s in range(start, start + len(kept)):
        first = spectra.offsets[s]
        mz = spectra.mz[first : spectra.offsets[s + 1]]
        for i in range(len(mz)):
            scratch.height[i] = spectra.intensity[first + i] if 50.0 < mz[i] < MAX_MZ else 0.0
            scratch.charge[i] = 0
        charge = 1
        while spectra.charges[s] >> (charge + 1):
            charge += 1
        charge = charge if spectra.charges[s] else 3
        reduced = spectra.activation[s] >= _ETD
        _drop_precursor(mz, scratch.height, spectra.precursor_mz[s], charge, reduced, accuracy)
        highest = max(min(charge, 3), min(charge - 1, MAX_PRECURSOR_CHARGE))
        _deisotope(mz, highest if accuracy.is_high_resolution else 1, accuracy, scratch)
        count = 0
        for i in range(len(mz)):
            scratch.mz[i] = mz[i]
            # The ion types end at charge 3, or 2 for c and z, so a higher one is restated.
            if scratch.charge[i] > 3 - reduced:
                scratch.mz[i] = (mz[i] - PROTON) * scratch.charge[i] / 2 + PROTON
                scratch.charge[i] = 2
            if scratch.height[i] > 0 and scratch.mz[i] < MAX_MZ:
                scratch.packed[count] = pack(64 * math.log(scratch.height[i]), i)
                count += 1
        count = keep_highest(scratch.packed, count, MAX_PEAKS)
        sort_highest_first(scratch.packed, count, scratch.best)
        _describe(scratch.mz, scratch, out[written : written + count])
        kept[s - start], written = count, written + count


@inner
def _drop_precursor(
    mz: Array, height: Array, precursor: float, charge: int, reduced: bool, accuracy: Accuracy
) -> None:
    """Zero the heights of the precursor and its water and ammonia losses, which show no sequence.

    `precursor` is its m/z. With `reduced`, so go the charge-reduced precursors of ETD.
    """
    for z in range(1 if reduced else charge, charge + 1):
        centre = (precursor * charge - (charge - z) * 0.0005) / z
        width = line_at(accuracy.fragment.tolerance, centre)
        for i in range(len(mz)):
            offset = (mz[i] - centre) * z
            if -WATER - 1 < offset < 4:
                intact = abs(offset - ISOTOPE * round(offset)) < width * z and offset > -0.5 * z
                lossy = min(abs(offset + WATER), abs(offset + 17.0265)) < width * z
                if intact or lossy:
                    height[i] = 0.0


@inner
def _deisotope(mz: Array, max_charge: int, accuracy: Accuracy, scratch: _Scratch) -> None:
    """Add each isotope envelope's intensity to its first peak, and record its charge."""
    height = scratch.height
    for i in range(len(mz)):
        if height[i] <= 0:
            continue
        width = min(0.75 * line_at(accuracy.fragment.tolerance, mz[i]) + 0.001, 0.25)
        for z in range(max_charge, 0, -1):
            # The isotopes of high charges are nearly alike in spacing, and one may be chance.
            own_width = min(width, _SPACING_SHARE / z**2) if z > 3 else width
            if _envelope(mz, height, i, z, own_width, False) > (z > 3):
                _envelope(mz, height, i, z, own_width, True)
                scratch.charge[i] = z
                break


@inner
def _envelope(mz: Array, height: Array, i: int, z: int, width: float, merge: bool) -> int:
    """How many isotopes follow peak i at charge z, within `width` m/z. `merge` adds them to it."""
    mass, last, last_height, j = (mz[i] - PROTON) * z, mz[i], height[i], i + 1
    for isotope in range(1, _MOST_ISOTOPES + 1):
        while j < len(mz) and (mz[j] < last + ISOTOPE / z - width or height[j] <= 0):
            j += 1
        if j == len(mz) or mz[j] > last + ISOTOPE / z + width:
            return isotope - 1
        # The second isotope of averagine (Senko et al. 1995) is mass / 1800 of the first.
        # Counting noise and the isolation window widen that.
        if height[j] > last_height * (0.45 + mass / 900.0 / isotope):
            return isotope - 1
        last, last_height = mz[j], height[j]
        if merge:
            height[i] += height[j]
            height[j] = 0.0
        j += 1
    return _MOST_ISOTOPES


@inner
def _describe(mz: Array, scratch: _Scratch, peaks: Array) -> None:
    """Write a Peak record for each entry of `scratch.best`."""
    total, lowest, highest = 0.0, MAX_MZ, 0.0
    for rank in range(len(peaks)):
        i = scratch.best[rank] & ITEM_MASK
        peaks[rank].mz, peaks[rank].charge = mz[i], scratch.charge[i]
        scratch.kept_mz[rank] = mz[i]
        total += scratch.height[i]
        lowest, highest = min(lowest, mz[i]), max(highest, mz[i])
    store(scratch.kept_mz, len(peaks), math.inf)
    even = 1.0 / max(highest - lowest, 300.0)
    for rank in range(len(peaks)):
        peak, near = peaks[rank], 0
        for first in range(0, len(peaks), LANES):
            gaps = load(scratch.kept_mz, first) - peak.mz
            near += count_bits(bits_of((gaps < _NEIGHBOURHOOD) & (gaps > -_NEIGHBOURHOOD)))
        peak.density = _LOCAL_SHARE * near / (2 * _NEIGHBOURHOOD * len(peaks)) + _EVEN_SHARE * even
        peak.share = scratch.height[scratch.best[rank] & ITEM_MASK] / total

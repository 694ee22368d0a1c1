"""Gathering hills into isotope envelopes.

The highest hill that is left seeds a feature. At each charge, the isotope peaks on both its sides
are read from the seed's own scans, for as long as they rise and fall with it. The charge and
monoisotopic peak that explain most of them as averagine win. What the feature explains is taken out
of the scans, so a weaker envelope that shares peaks with it can still be found.
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array, Record, record, records
from ptmdb.search.quantification.features import (
    ISOTOPE_STEP,
    MAX_ISOTOPES,
    PROFILE_POINTS,
    Feature,
    isotope_shares,
)
from ptmdb.search.quantification.traces import FEWEST_SCANS, Block, Hill, fill_gaps, has_mobility

_HIGHEST_CHARGE = 8
_SEED = 6  # the seed's row among the isotopes: the most that can be lighter than it
_ROWS = _SEED + MAX_ISOTOPES
_MASS_STEP = 20.0  # Da between the rows of the table of isotope shares
_SHARES = isotope_shares(np.arange(0.5, 600) * _MASS_STEP)
_STEP_TOLERANCE = 0.001  # Da more for each isotope step, which varies with the elements
_LEAST_COSINE = 0.6  # of an isotope's profile with the seed's; as in Dinosaur
_LEAST_LEFT = 0.25  # of a seed's intensity; less is the remnant of another feature
_MISSING_WEIGHT = 0.5  # what expected but absent intensity costs, where explained intensity gains 1
# Chance neighbours are common among weak peaks, and every further charge is a further chance. From
# this charge on a peptide is heavy enough to show three isotopes if it shows two.
_THREE_ISOTOPES_FROM = 4
_DETECTION_LIMIT = 2.0  # times a scan's lowest peak, above which a peak should have been seen
# A peak holds another ion too if it is over twice its averagine height, and 3% of the seed's more.
_MOST_EXCESS, _EXCESS_SLACK = 2.0, 0.03


class _Seed(Record):
    mz: float
    mobility: float
    first_scan: int
    scans: int
    apex: int  # counted from `first_scan`


class _Work(NamedTuple):
    """A row of `peaks`, `ratio` or `present` is an isotope. Columns are the seed's scans."""

    left: Array  # of each peak's intensity, what no feature has taken
    limit: Array  # the detection limit of each scan
    duration: Array  # the seconds that each scan stands for
    shares: Array
    peaks: Array  # (_ROWS, scans); -1 where there is none
    anchor: Array  # a peak near the seed's m/z in each of its scans, to search from
    profile: Array  # the seed's heights
    total: Array  # the envelope's heights
    ratio: Array  # what is left of an isotope, over the seed; 0 unless it elutes with it
    present: Array  # all that is at its m/z, over the seed


def find_envelopes(block: Block, hills: Array, following: Array) -> Array:
    """The features that the hills seed, as `Feature` records with no FAIMS voltage set."""
    scans = len(block.time)
    lowest = np.minimum.reduceat(block.intensity, block.offsets[:-1])
    work = _Work(
        block.intensity.copy(),
        _DETECTION_LIMIT * lowest.astype(np.float64),
        np.gradient(block.time),
        _SHARES,
        np.empty((_ROWS, scans), np.int64),
        np.empty(scans, np.int64),
        np.empty(scans),
        np.empty(scans),
        np.empty(_ROWS),
        np.empty(_ROWS),
    )
    found = records(len(hills), Feature)
    return found[: _gather(block, hills, following, work, record(_Seed), found)]


@kernel
def _gather(
    block: Block, hills: Array, following: Array, work: _Work, seed: _Seed, out: Array
) -> int:
    """Write a feature to `out` for each hill that no higher one explains, and count them."""
    count = 0
    for number in range(len(hills)):
        if not _read_seed(block, hills[number], following, work, seed):
            continue
        best, best_charge, best_mono = 0.0, 0, _SEED
        for charge in range(1, _HIGHEST_CHARGE + 1):
            if _has_neighbour(block, work, seed, charge):
                lightest = _read_isotopes(block, work, seed, charge)
                for mono in range(lightest, _SEED + 1):
                    score = _fit(work, seed, charge, mono)
                    if score > best:
                        best, best_charge, best_mono = score, charge, mono
        feature = out[count]
        feature.mz, feature.charge, feature.ion_mobility = seed.mz, best_charge, seed.mobility
        if best_charge:
            _read_isotopes(block, work, seed, best_charge)
            feature.mz = _take(block, work, seed, best_charge, best_mono)
        else:  # or else a weaker hill beside it could take it for an isotope
            for at in range(seed.scans):
                if work.peaks[_SEED, at] >= 0:
                    work.left[work.peaks[_SEED, at]] = 0.0
        _integrate(block, work, seed, work.total if best_charge else work.profile, feature)
        count += 1
    return count


@inner
def _read_seed(block: Block, hill: Hill, following: Array, work: _Work, seed: _Seed) -> bool:
    """Load what is left of a hill. False if that is too little."""
    peak, seen, whole, left, mz, mobility = hill.first_peak, 0, 0.0, 0.0, 0.0, 0.0
    seed.scans, seed.apex = 0, 0
    while peak >= 0 and block.scan[peak] <= hill.last_scan:
        whole += block.intensity[peak]
        height = work.left[peak]
        if height > 0:
            seed.first_scan = seed.first_scan if seen else block.scan[peak]
            at = block.scan[peak] - seed.first_scan
            for gap in range(seed.scans, at):
                work.peaks[_SEED, gap], work.profile[gap] = -1, 0.0
                work.anchor[gap] = block.offsets[seed.first_scan + gap]
            work.peaks[_SEED, at], work.anchor[at], work.profile[at] = peak, peak, height
            seed.scans, seed.apex = at + 1, at if height > work.profile[seed.apex] else seed.apex
            seen, left, mz = seen + 1, left + height, mz + height * block.mz[peak]
            mobility += height * block.mobility[peak] if len(block.mobility) else math.nan
        peak = following[peak]
    if seen < FEWEST_SCANS or left < _LEAST_LEFT * whole:
        return False
    seed.mz, seed.mobility = mz / left, mobility / left
    fill_gaps(work.profile, seed.scans)
    return True


@inner
def _isotope_peak(block: Block, work: _Work, seed: _Seed, at: int, step: int, charge: int) -> int:
    """The peak nearest to `step` isotopes from the seed, in the seed's scan `at`, or -1."""
    mz = seed.mz + step * ISOTOPE_STEP / charge
    width = block.tolerance * mz + abs(step) * _STEP_TOLERANCE / charge
    start, stop = block.offsets[seed.first_scan + at], block.offsets[seed.first_scan + at + 1]
    # Gallop away from the anchor, then bisect: the peak is usually only a few places off.
    low, high, stride = work.anchor[at], work.anchor[at], 2
    while low > start and block.mz[low] >= mz - width:
        high, low, stride = low, max(low - stride, start), 2 * stride
    while high < stop and block.mz[high] < mz - width:
        low, high, stride = high, min(high + stride, stop), 2 * stride
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if block.mz[middle] < mz - width else (low, middle)
    nearest = -1
    while low < stop and block.mz[low] <= mz + width:
        if has_mobility(block, low, seed.mobility):
            nearest, width = low, abs(block.mz[low] - mz)
        low += 1
    return nearest


@inner
def _has_neighbour(block: Block, work: _Work, seed: _Seed, charge: int) -> bool:
    """Whether a next isotope shows about the apex: a quick test that most charges fail."""
    for at in range(max(seed.apex - 1, 0), min(seed.apex + 2, seed.scans)):
        for step in range(-1, 2, 2):
            if _isotope_peak(block, work, seed, at, step, charge) >= 0:
                return True
    return False


@inner
def _read_isotopes(block: Block, work: _Work, seed: _Seed, charge: int) -> int:
    """Fill the rows of the isotopes on both sides of the seed, and return the lightest."""
    for row in range(_ROWS):
        work.ratio[row] = work.present[row] = row == _SEED
    lightest = _SEED
    while lightest > 0 and _read_isotope(block, work, seed, charge, lightest - 1):
        lightest -= 1
    for row in range(_SEED + 1, _ROWS):
        if not _read_isotope(block, work, seed, charge, row):
            break
    return lightest


@inner
def _read_isotope(block: Block, work: _Work, seed: _Seed, charge: int, row: int) -> bool:
    """Fill one isotope's row, and return whether it elutes with the seed."""
    seen, product, whole, own_norm, seen_norm, seed_norm = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for at in range(seed.scans):
        peak = work.peaks[row, at] = _isotope_peak(block, work, seed, at, row - _SEED, charge)
        height = work.profile[at]
        seed_norm += height * height
        if peak >= 0:
            left = float(work.left[peak])
            seen, product, own_norm = seen + (left > 0), product + left * height, own_norm + left**2
            whole, seen_norm = whole + block.intensity[peak] * height, seen_norm + height * height
    if seen_norm > 0:
        work.present[row] = whole / seen_norm
    if seen < FEWEST_SCANS or product < _LEAST_COSINE * math.sqrt(own_norm * seed_norm):
        return False
    work.ratio[row] = product / seen_norm
    return True


@leaf
def _mass_row(work: _Work, seed: _Seed, charge: int) -> int:
    return min(max(int((seed.mz - PROTON) * charge / _MASS_STEP), 0), len(work.shares) - 1)


@inner
def _fit(work: _Work, seed: _Seed, charge: int, mono: int) -> float:
    """What averagine explains beside the seed, less what it misses, if it starts at row `mono`."""
    shares, score = work.shares[_mass_row(work, seed, charge)], 0.0
    isotopes = 1
    limit = work.limit[seed.first_scan + seed.apex] / work.profile[seed.apex]
    for row in range(mono, mono + MAX_ISOTOPES):
        if row != _SEED:
            expected = shares[row - mono] / shares[_SEED - mono]
            score += min(work.ratio[row], expected)
            isotopes += work.ratio[row] > 0
            score -= _MISSING_WEIGHT * max(expected - max(work.present[row], limit), 0.0)
    return score if isotopes > 2 or charge < _THREE_ISOTOPES_FROM else 0.0


@inner
def _take(block: Block, work: _Work, seed: _Seed, charge: int, mono: int) -> float:
    """Take an envelope out of the scans, set its heights, and return its monoisotopic m/z.

    A height is that of the isotopes seen, over their share of averagine. So it does not jump when
    one of them sinks below the detection limit, or is hidden by another ion.
    """
    shares, mz, weight = work.shares[_mass_row(work, seed, charge)], 0.0, 0.0
    for at in range(seed.scans):
        height, share = 0.0, 0.0
        for row in range(mono, mono + MAX_ISOTOPES):
            peak = work.peaks[row, at]
            if work.ratio[row] == 0 or peak < 0 or work.left[peak] == 0:
                continue
            if row == mono:
                mz, weight = mz + work.left[peak] * block.mz[peak], weight + work.left[peak]
            expected = work.profile[at] * shares[row - mono] / shares[_SEED - mono]
            slack = _EXCESS_SLACK * work.profile[at] + work.limit[seed.first_scan + at]
            if work.left[peak] > _MOST_EXCESS * expected + slack:
                work.left[peak] -= expected
            else:
                height, share = height + work.left[peak], share + shares[row - mono]
                work.left[peak] = 0.0
        work.total[at] = height / share if share else work.profile[at] / shares[_SEED - mono]
    return mz / weight


@inner
def _integrate(block: Block, work: _Work, seed: _Seed, height: Array, feature: Feature) -> None:
    """Set a feature's area, times and profile from its height in each of the seed's scans."""
    time = block.time[seed.first_scan : seed.first_scan + seed.scans]
    area, top, apex, weight = 0.0, 0.0, 0.0, 0.0
    for at in range(seed.scans):
        area, top = area + height[at] * work.duration[seed.first_scan + at], max(top, height[at])
    # The centre of the upper half is steadier than the highest scan, and ignores a tail.
    for at in range(seed.scans):
        above = max(height[at] - top / 2, 0.0)
        apex, weight = apex + above * time[at], weight + above
    feature.intensity, feature.width, feature.retention_time = area, area / top, apex / weight
    feature.start_time, feature.end_time = time[0], time[-1]
    feature.points, at = min(seed.scans, PROFILE_POINTS), 0
    for point in range(feature.points):
        when = time[0] + (time[-1] - time[0]) * point / (feature.points - 1)
        while at < seed.scans - 2 and time[at + 1] < when:
            at += 1
        share = (when - time[at]) / (time[at + 1] - time[at])
        between = (1 - share) * height[at] + share * height[at + 1]
        feature.profile[point] = 0.5 + 100 * between / top

"""Mass traces, which follow one m/z from scan to scan, and the elution peaks in them.

This is the first half of feature finding as in MaxQuant (Cox and Mann 2008, Nat Biotechnol 26:1367)
and Dinosaur (Teleman et al. 2016, J Proteome Res 15:2143), which call an elution peak a hill.
"""

import math
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array, Record, field, records
from ptmdb.search.quantification.features import MOBILITY_TOLERANCE

FEWEST_SCANS = 2  # of a hill; a weak peptide is often seen no more in a cycle of 3 s
_MOST_MISSED = 2  # scans in a row, as weak ions flicker about the detection limit
_MEMORY = 0.8  # of a trace's mean m/z from scan to scan, so that it follows a drift
# What a doubtful continuation costs, beside its m/z error as a share of the tolerance.
_COST_PER_MISS, _COST_PER_LOG_RATIO = 0.25, 0.25
_VALLEY = 1.5  # a trace is cut where both sides are this many times higher
_FOOT = 0.02  # of its height, where a hill ends; a Gaussian has 0.5% of its area beyond
_SMOOTHED_SECONDS, _MOST_SMOOTHINGS = 2.0, 6  # one pass over scans this far apart, more if nearer


class Block(NamedTuple):
    """Consecutive survey scans. Scan s owns the peaks offsets[s]:offsets[s + 1], sorted by m/z."""

    time: Array  # (scans,) seconds, ascending
    offsets: Array
    mz: Array
    intensity: Array
    mobility: Array  # empty if the run has none
    scan: Array  # of each peak
    tolerance: float  # of m/z, relative


class Hill(Record):
    """The peaks of a trace from `first_peak` up to the scan `last_scan`."""

    first_peak: int = field("i4")
    last_scan: int = field("i4")
    height: float = field("f4")


class _Trace(Record):
    mz: float
    weight: float
    cost: float  # of `claim`
    last: int = field("i4")  # its latest peak
    claim: int = field("i4")  # the peak of this scan that continues it best, or -1


def find_hills(block: Block) -> tuple[Array, Array]:
    """The hills, highest first, and for each peak the next one of its trace, or -1."""
    following = np.full(len(block.mz), -1, np.int32)
    is_first = np.ones(len(block.mz), np.bool_)
    room = (_MOST_MISSED + 2) * int(np.diff(block.offsets).max())
    _link(block, records((2, room), _Trace), following, is_first)
    cycle = float(np.median(np.diff(block.time)))
    smoothings = min(max(round(_SMOOTHED_SECONDS / cycle), 1), _MOST_SMOOTHINGS)
    hills, scans = records(len(block.mz) // FEWEST_SCANS + 1, Hill), len(block.time)
    scratch = np.empty(scans), np.empty(scans, np.int32)
    hills = hills[: _cut(block, following, is_first, smoothings, *scratch, hills)]
    return hills[np.argsort(-hills["height"], kind="stable")], following


@leaf
def has_mobility(block: Block, peak: int, mobility: float) -> bool:
    """Whether a peak has this ion mobility, or the run has none."""
    return (
        len(block.mobility) == 0
        or abs(block.mobility[peak] - mobility) <= MOBILITY_TOLERANCE * mobility
    )


@inner
def fill_gaps(height: Array, count: int) -> None:
    """Interpolate the zeros that lie between heights, in height[:count]."""
    before = -1
    for at in range(count):
        if height[at] > 0:
            for gap in range(before + 1, at if before >= 0 else 0):
                share = (gap - before) / (at - before)
                height[gap] = (1 - share) * height[before] + share * height[at]
            before = at


@kernel
def _link(block: Block, traces: Array, following: Array, is_first: Array) -> None:
    """Fill `following`, and clear `is_first` for the peaks that continue a trace.

    The two rows of `traces` take turns to hold the open traces, sorted by m/z.
    """
    count = 0
    for scan in range(len(block.time)):
        old, new = traces[scan % 2], traces[1 - scan % 2]
        _claim(block, scan, old, count)
        for t in range(count):
            trace = old[t]
            if trace.claim >= 0:
                following[trace.last], is_first[trace.claim] = trace.claim, False
                trace.last, trace.claim = trace.claim, -1
                height = block.intensity[trace.last]
                trace.weight = _MEMORY * trace.weight + height
                trace.mz += (block.mz[trace.last] - trace.mz) * height / trace.weight
        t, kept, peak, stop = 0, 0, block.offsets[scan], block.offsets[scan + 1]
        while t < count or peak < stop:
            if peak == stop or (t < count and old[t].mz <= block.mz[peak]):
                if scan - block.scan[old[t].last] <= _MOST_MISSED:
                    new[_make_room(new, kept, old[t].mz)] = old[t]
                    kept += 1
                t += 1
            else:
                if is_first[peak]:
                    trace = new[_make_room(new, kept, block.mz[peak])]
                    trace.mz, trace.weight = block.mz[peak], block.intensity[peak]
                    trace.last, trace.claim = peak, -1
                    kept += 1
                peak += 1
        count = kept


@leaf
def _make_room(traces: Array, count: int, mz: float) -> int:
    """The sorted place for a further trace. It is nearly always the last: means move little."""
    while count and traces[count - 1].mz > mz:
        traces[count] = traces[count - 1]
        count -= 1
    return count


@inner
def _claim(block: Block, scan: int, traces: Array, count: int) -> None:
    """Let each peak of a scan ask for its best trace. A trace keeps the best that asks."""
    first = 0
    for peak in range(block.offsets[scan], block.offsets[scan + 1]):
        mz = block.mz[peak]
        width = block.tolerance * mz
        mobility = block.mobility[peak] if len(block.mobility) else 0.0
        while first < count and traces[first].mz < mz - width:
            first += 1
        best, lowest, t = -1, math.inf, first
        while t < count and traces[t].mz <= mz + width:
            last = traces[t].last
            if has_mobility(block, last, mobility):
                cost = abs(traces[t].mz - mz) / width + _COST_PER_MISS * (scan - block.scan[last])
                ratio = block.intensity[peak] / block.intensity[last]
                cost += _COST_PER_LOG_RATIO * abs(math.log(ratio))
                if cost < lowest:
                    best, lowest = t, cost
            t += 1
        if best >= 0 and (traces[best].claim < 0 or lowest < traces[best].cost):
            traces[best].claim, traces[best].cost = peak, lowest


@kernel
def _cut(
    block: Block,
    following: Array,
    is_first: Array,
    smoothings: int,
    height: Array,
    peaks: Array,
    hills: Array,
) -> int:
    """Cut each trace at its valleys, and count the hills. `height` and `peaks` fit any trace."""
    found = 0
    for head in range(len(following)):
        if not is_first[head] or following[head] < 0:
            continue
        peak, count = head, 0
        while peak >= 0:
            while count < block.scan[peak] - block.scan[head]:
                height[count], peaks[count] = 0.0, -1
                count += 1
            height[count], peaks[count] = block.intensity[peak], peak
            count += 1
            peak = following[peak]
        fill_gaps(height, count)
        for _ in range(smoothings):
            before = height[0]
            for at in range(count):
                here = height[at]
                height[at] = (before + 2 * here + height[min(at + 1, count - 1)]) / 4
                before = here
        start, top, valley = 0, 0, 0
        for at in range(1, count + 1):
            if at == count or min(height[at], height[top]) > _VALLEY * height[valley]:
                stop = count if at == count else valley + 1
                found += _describe(block, height, peaks, start, top, stop, hills[found])
                start, top, valley = stop, at, at
            elif height[at] > height[top]:
                top, valley = at, at
            elif height[at] < height[valley]:
                valley = at
    return found


@inner
def _describe(
    block: Block, height: Array, peaks: Array, start: int, top: int, stop: int, hill: Hill
) -> bool:
    """Fill in the hill about `top`, within start:stop of a trace. False if it is too short."""
    first, last, seen = top, top, 0
    while first > start and height[first - 1] >= _FOOT * height[top]:
        first -= 1
    while last < stop - 1 and height[last + 1] >= _FOOT * height[top]:
        last += 1
    for at in range(first, last + 1):
        if peaks[at] >= 0:
            hill.first_peak = hill.first_peak if seen else peaks[at]
            hill.last_scan = block.scan[peaks[at]]
            seen += 1
    hill.height = height[top]
    return seen >= FEWEST_SCANS

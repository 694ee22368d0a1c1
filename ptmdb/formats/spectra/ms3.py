"""Finds the MS2 spectrum that each MS3 scan was made from."""

from bisect import bisect_left
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.spectra.record import Record
from ptmdb.search.spectra.survey import Ms3Peaks

_FURTHEST_BACK = 100  # MS2 spectra; an instrument makes an MS3 scan within a cycle or two
_SAME_TARGET = 0.011  # m/z; targets are often rounded to two decimals


class Ms3Scan(NamedTuple):
    """An MS3 scan, with its place in the file and the centroids of its reporter region."""

    record: Record
    position: int
    mz: NDArray[np.float64]
    intensity: NDArray[np.float64]


def parents(scans: list[Ms3Scan], records: list[Record], positions: list[int]) -> list[int | None]:
    """For each MS3 scan, the index of its spectrum among the MS2 `records`, or None.

    The file's own reference counts first, then the precursor, and the order of the scans only in
    a file that gives neither.
    """
    named = {record.title: index for index, record in enumerate(records)}
    earlier = [bisect_left(positions, scan.position) for scan in scans]
    found = [_parent(s.record, records, named, n) for s, n in zip(scans, earlier, strict=True)]
    if any(at is not None for at in found) or any(scan.record.filter_target for scan in scans):
        return found
    return _parents_by_order(earlier)


def peaks_by_parent(scans: list[Ms3Scan], found: list[int | None], size: int) -> Ms3Peaks:
    """The peaks for each of `size` MS2 spectra. Of several MS3 scans, the strongest is taken."""
    by_strength = sorted(zip(found, scans, strict=True), key=lambda pair: pair[1].intensity.sum())
    chosen = {parent: scan for parent, scan in by_strength if parent is not None}
    order = sorted(chosen)
    counts = np.zeros(size + 1, np.int64)
    counts[1:][order] = [len(chosen[parent].mz) for parent in order]
    return Ms3Peaks(
        np.cumsum(counts),
        np.concatenate([np.empty(0), *(chosen[parent].mz for parent in order)]),
        np.concatenate([np.empty(0), *(chosen[p].intensity for p in order)]).astype(np.float32),
    )


def _parent(scan: Record, records: list[Record], named: dict[str, int], earlier: int) -> int | None:
    # Some converters refer to the wrong scan, which the instrument's filter line gives away.
    target = scan.filter_target
    for index in (named[title] for title in scan.parent_titles if title in named):
        stated = records[index].filter_target
        if not (target and stated) or abs(target - stated) <= _SAME_TARGET:
            return index
    targets = (target,) if target else scan.parent_mzs
    for index in reversed(range(max(earlier - _FURTHEST_BACK, 0), earlier)):
        record = records[index]
        own = (record.filter_target, record.precursor_mz, sum(record.isolation_window) / 2)
        if any(abs(mz - other) <= _SAME_TARGET for mz in targets for other in own if other):
            # Without a filter line the m/z may be a fragment's, which meets a precursor by chance.
            return index if target or len(scan.parent_mzs) > 1 else None
    return None


def _parents_by_order(earlier: list[int]) -> list[int | None]:
    """`earlier` counts the MS2 spectra before each MS3 scan."""
    stretches = [(count, len(list(same))) for count, same in groupby(earlier)]
    if len(stretches) == len(earlier):  # each MS3 scan follows its MS2 spectrum at once
        return [count - 1 if count else None for count in earlier]
    found: list[int | None] = []
    start = 0
    for stop, length in stretches:
        found += range(start, stop) if stop - start == length else [None] * length
        start = stop
    return found

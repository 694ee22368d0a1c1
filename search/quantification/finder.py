"""Finding the features of a run while its survey scans are read, in bounded memory.

Scans are gathered into blocks that overlap, and a feature comes from the block whose middle holds
its apex. Each FAIMS voltage has blocks of its own.
"""

import math
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

import numpy as np

from ptmdb.search.kernels.records import Array, join, records, take
from ptmdb.search.quantification.envelopes import find_envelopes
from ptmdb.search.quantification.features import Feature
from ptmdb.search.quantification.traces import Block, find_hills
from ptmdb.search.spectra.survey import SurveyScan

BLOCK_PEAKS = 1_000_000  # about 45 MB at work
_BLOCK_SCANS = 200  # the fewest, so that a block of crowded scans still outlasts an elution peak
_SCAN_PEAKS = 15_000  # the highest of a scan; a TOF's centroids beyond them are single ions
_MARGIN_SECONDS = 90.0  # on each side of a block's middle, and at most a quarter of the block

# The tolerance is a multiple of how far the highest peaks move from one scan to the next. Weak
# peaks scatter several times more. Beyond the highest jitter lie ion traps, in which the isotopes
# of most peptides merge.
_PROBED_SCANS, _PROBED_PEAKS = 60, 30
_MOST_KINDS = 3  # of survey scan that take turns, such as those of two m/z ranges
_ABOVE_NOISE = 10.0  # times a scan's lowest peak
_TOLERANCE_PER_JITTER = 8.0
_LEAST_TOLERANCE, _MOST_TOLERANCE, _HIGHEST_JITTER = 10e-6, 60e-6, 25e-6


@dataclass
class _Waiting:
    """The scans of one FAIMS voltage. Features with an apex before `done` have been found."""

    scans: list[SurveyScan] = field(default_factory=list)
    peaks: int = 0
    done: float = -math.inf


class FeatureFinder:
    """Give `add` each survey scan in order of time, then call `finish`.

    With a pool, each block is searched there while the next is read.
    """

    def __init__(self, block_peaks: int = BLOCK_PEAKS, pool: Executor | None = None) -> None:
        self.scans = 0  # that were given
        self.unordered = 0  # of those, how many had no time, or none later than the scan before
        self._block_peaks = block_peaks
        self._waiting: dict[float | None, _Waiting] = {}
        self._found = [records(0, Feature)]
        self._pool = pool
        self._finding: Future[Array] | None = None

    def add(self, scan: SurveyScan) -> None:
        """Take the next scan of the run."""
        self.scans += 1
        voltage = None if math.isnan(scan.voltage) else scan.voltage
        waiting = self._waiting.setdefault(voltage, _Waiting())
        latest = waiting.scans[-1].retention_time if waiting.scans else -math.inf
        if not latest < scan.retention_time < math.inf:
            self.unordered += 1
        elif len(scan.mz):
            waiting.scans.append(_highest(scan))
            waiting.peaks += len(waiting.scans[-1].mz)
            is_full = waiting.peaks * len(self._waiting) >= self._block_peaks
            if is_full and len(waiting.scans) >= _BLOCK_SCANS:
                self._find(waiting, is_last=False)

    def finish(self) -> Array:
        """All `Feature` records in order of m/z, with the lone traces among them."""
        for waiting in self._waiting.values():
            if len(waiting.scans) > 1:
                self._find(waiting, is_last=True)
        self._collect()
        found = join(self._found)
        self._waiting, self._found = {}, [records(0, Feature)]
        return take(found, np.argsort(found["mz"], kind="stable"))

    def _find(self, waiting: _Waiting, is_last: bool) -> None:
        scans = waiting.scans
        start, end = scans[0].retention_time, scans[-1].retention_time
        margin = min(_MARGIN_SECONDS, (end - start) / 4)
        until = math.inf if is_last else end - margin
        if self._pool and not is_last:
            self._collect()
            self._finding = self._pool.submit(_features, scans, waiting.done, until)
        else:
            found = _features(scans, waiting.done, until)
            self._collect()
            self._found.append(found)
        waiting.scans = [scan for scan in scans if scan.retention_time >= until - margin]
        waiting.peaks = sum(len(scan.mz) for scan in waiting.scans)
        waiting.done = max(waiting.done, until)

    def _collect(self) -> None:
        if self._finding:
            self._found.append(self._finding.result())
            self._finding = None


def _features(scans: list[SurveyScan], start: float, stop: float) -> Array:
    """The features of a block that have their apex between these times."""
    jitters = (_jitter(scans, lag) for lag in range(1, min(_MOST_KINDS + 1, len(scans))))
    jitter = next((one for one in jitters if one <= _HIGHEST_JITTER), None)
    if jitter is None:
        return records(0, Feature)
    tolerance = min(max(_TOLERANCE_PER_JITTER * jitter, _LEAST_TOLERANCE), _MOST_TOLERANCE)
    block = _block(scans, tolerance)
    found = find_envelopes(block, *find_hills(block))
    found["faims_voltage"] = scans[0].voltage
    return take(found, (found["retention_time"] >= start) & (found["retention_time"] < stop))


def _highest(scan: SurveyScan) -> SurveyScan:
    if len(scan.mz) <= _SCAN_PEAKS:
        return scan
    kept = np.sort(np.argsort(-scan.intensity, kind="stable")[:_SCAN_PEAKS])
    mobility = None if scan.mobility is None else scan.mobility[kept]
    return scan._replace(mz=scan.mz[kept], intensity=scan.intensity[kept], mobility=mobility)


def _jitter(scans: list[SurveyScan], lag: int) -> float:
    """The median relative distance from a high peak to the nearest one `lag` scans later."""
    moves = []
    for number in range(0, len(scans) - lag, len(scans) // _PROBED_SCANS + 1):
        scan, following = scans[number], scans[number + lag].mz
        order = np.argsort(-scan.intensity, kind="stable")
        probes = order[: min(_PROBED_PEAKS, len(order) // 4 + 1)]
        mz = scan.mz[probes]
        above = np.minimum(np.searchsorted(following, mz), len(following) - 1)
        move = np.minimum(np.abs(following[above] - mz), np.abs(following[above - 1] - mz)) / mz
        height = scan.intensity[probes]
        moves.append(np.column_stack([move, height, height / scan.intensity[order[-1]]]))
    # The higher half of those that stand out, as scans in which nothing elutes hold only noise.
    move, height, over_lowest = np.concatenate(moves).T
    if (is_signal := over_lowest >= _ABOVE_NOISE).any():
        move, height = move[is_signal], height[is_signal]
    return float(np.median(move[height >= np.median(height)]))


def _block(scans: list[SurveyScan], tolerance: float) -> Block:
    sizes = [len(scan.mz) for scan in scans]
    mobilities = [scan.mobility for scan in scans if scan.mobility is not None]
    return Block(
        time=np.array([scan.retention_time for scan in scans], np.float64),
        offsets=np.cumsum([0, *sizes], dtype=np.int64),
        mz=np.concatenate([scan.mz for scan in scans], dtype=np.float64),
        intensity=np.concatenate([scan.intensity for scan in scans], dtype=np.float32),
        mobility=np.concatenate(mobilities, dtype=np.float32)
        if len(mobilities) == len(scans)
        else np.empty(0, np.float32),
        scan=np.repeat(np.arange(len(scans), dtype=np.int32), sizes),
        tolerance=tolerance,
    )

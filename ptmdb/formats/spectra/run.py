"""A run as read from a file, and the checks that the spectra of every format go through."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra import acquisition, centroids, ms3, repairs
from ptmdb.formats.spectra.record import Peaks, Record, reason_to_leave_out
from ptmdb.formats.spectra.surveys import OnSurvey, Surveys
from ptmdb.formats.spectra.workers import InOrder, Workers
from ptmdb.formats.text import limits
from ptmdb.search.spectra.batch import Spectra
from ptmdb.search.spectra.survey import REPORTER_REGION, Ms3Peaks


@dataclass(frozen=True)
class Run:
    """The MS2 spectra of one file. The lists and arrays have one entry per spectrum."""

    name: str
    path: Path
    format: str
    spectra: Spectra
    titles: list[str]
    scans: list[int | None]
    positions: list[int]  # of the record in the file, from 1, counting those left out
    isolation_only: NDArray[np.bool_]  # the precursor is only an isolation target
    left_out: dict[str, int]  # reason: records
    warnings: list[str]
    content_hash: str  # of the spectra and titles, whatever the file's name and packing
    # NaN where unknown; both are empty in a run that was not read from a spectrum file.
    voltage: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))  # of FAIMS
    mobility: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    ms3_peaks: Ms3Peaks | None = None  # None if the run has no MS3 scans


class RunBuilder:
    """Builds a Run from the spectra that a reader adds, in the order of the file."""

    def __init__(self, path: Path, on_survey: OnSurvey | None, workers: Workers) -> None:
        self.path, self.workers = path, workers
        self.records: list[Record] = []
        self.remarks: list[str] = []  # warnings about the run as a whole
        self.position = 1  # the place in the file of the record that comes next
        self._surveys = Surveys(on_survey, workers) if on_survey else None
        self._repairing = InOrder(workers)
        self._positions: list[int] = []
        self._left_out: Counter[str] = Counter()
        self._problems: dict[str, list[int]] = {}
        self._pending: list[Peaks] = []
        self._pending_points = 0
        self._mz, self._intensity = bytearray(), bytearray()
        self._counts: list[int] = []
        self._ms3: list[ms3.Ms3Scan] = []

    def leave_out(self, reason: str) -> None:
        """Count a record that is not searched."""
        self._left_out[reason] += 1
        self.position += 1

    def warn(self, problem: str, position: int | None = None) -> None:
        """Note a problem with a record, by default the next. Repeats of it make one warning."""
        positions = self._problems.setdefault(problem, [])
        if (position := position or self.position) not in positions[-1:]:
            positions.append(position)

    def warn_of_no_final_newline(self) -> None:
        """Warn of a last line with no line end: in some formats, the only sign of truncation."""
        self.warn("the last line has no line end, so the file may be cut short")

    def needs(self, level: int) -> bool:
        """Whether there is any use for the scans of an MS level."""
        return level in (2, 3) or (level == 1 and self._surveys is not None)

    def offer(self, record: Record, decode: Callable[[], Peaks]) -> None:
        """Take a scan of any level. Its peaks are decoded only if they are needed."""
        reason = reason_to_leave_out(record)
        if not reason:
            self._keep(record, decode())
            return
        if record.level != 2 and self.needs(record.level) and not record.is_negative:
            try:
                peaks = decode()
            except ValueError as error:
                self.warn_of_unread(record, error)
            else:
                self._add_for_quantities(record, peaks)
        self.leave_out(reason)

    def warn_of_unread(self, record: Record, error: ValueError) -> None:
        """Warn of a damaged MS1 or MS3 scan, which need not stop the search of the MS2 spectra."""
        self.warn(f"quantities lack an MS{record.level} scan, as {error}")

    def add(self, record: Record, mz: NDArray[np.float64], intensity: NDArray[np.float64]) -> None:
        """Add a spectrum, or count why it is left out. An intensity that the file omits is NaN."""
        if reason := reason_to_leave_out(record):
            self.leave_out(reason)
        else:
            self._keep(record, Peaks(mz, intensity))

    def flush(self) -> None:
        """Stop holding the peaks added so far, which may be views of something much larger."""
        self._submit()
        if self._surveys:
            self._surveys.submit()

    def finish(self, name: str, format_name: str) -> Run:
        """The run, or an error if it has nothing to search."""
        self._submit()
        if self._surveys:
            self._surveys.finish()
        self._repairing.finish()
        if not self.records:
            counts = ", ".join(f"{reason}: {count:,}" for reason, count in self._left_out.items())
            raise PtmdbError(
                f"{self.path}: no MS2 spectrum that can be searched"
                f"{f' (left out: {counts})' if counts else ''}. ptmdb needs positive-mode MS2 "
                "spectra with a precursor m/z; check the export's settings."
            )
        records = self.records
        if acquisition.is_dia(records):
            raise acquisition.dia_error(self.path)
        bits = {some: sum(1 << z for z in set(some)) for some in {r.charges for r in records}}
        spectra = Spectra(
            np.array([r.precursor_mz for r in records], np.float64),
            np.array([bits[r.charges] for r in records], np.int64),
            np.array([r.retention_time for r in records], np.float64),
            np.array([r.activation for r in records], np.uint8),
            np.cumsum([0, *self._counts], dtype=np.int64),
            np.frombuffer(self._mz, np.float64),
            np.frombuffer(self._intensity, np.float32),
        )
        titles = [record.title for record in records]
        digest = hashlib.sha256(json.dumps(titles).encode())
        for array in spectra:
            digest.update(array.data)
        # Stores know their runs by the hash, so it must not change when more of a file is read.
        spectra = spectra._replace(
            precursor_mz=np.array(
                [r.monoisotopic_mz or r.precursor_mz for r in records], np.float64
            ),
            isolation_low=np.array([r.isolation_window[0] for r in records], np.float64),
            isolation_high=np.array([r.isolation_window[1] for r in records], np.float64),
            resolution=np.array([r.resolution for r in records], np.uint8),
        )
        ms3_peaks = self._ms3_peaks()
        return Run(
            name=name,
            path=self.path,
            format=format_name,
            spectra=spectra,
            titles=titles,
            scans=[record.scan for record in records],
            positions=self._positions,
            isolation_only=np.array([record.isolation_only for record in records], np.bool_),
            left_out=dict(self._left_out),
            warnings=self._warnings(),
            content_hash=digest.hexdigest(),
            voltage=np.array([record.voltage for record in records], np.float64),
            mobility=np.array([record.mobility for record in records], np.float64),
            ms3_peaks=ms3_peaks,
        )

    def _add_for_quantities(self, record: Record, peaks: Peaks) -> None:
        if record.level == 3:
            mz, intensity, _ = centroids.of_scan(peaks.mz, peaks.intensity, record.is_profile)
            kept = (mz >= REPORTER_REGION[0]) & (mz <= REPORTER_REGION[1])
            self._ms3.append(ms3.Ms3Scan(record, self.position, mz[kept], intensity[kept]))
        elif self._surveys:
            self._surveys.add(record, peaks)

    def _ms3_peaks(self) -> Ms3Peaks | None:
        if not self._ms3:
            return None
        parents = ms3.parents(self._ms3, self.records, self._positions)
        for scan, parent in zip(self._ms3, parents, strict=True):
            if parent is None:
                self.warn("an MS3 scan is not used, as its MS2 was not found", scan.position)
        return ms3.peaks_by_parent(self._ms3, parents, len(self.records))

    def _warnings(self) -> list[str]:
        seen = set()
        for record, position, peaks in zip(
            self.records, self._positions, self._counts, strict=True
        ):
            if not peaks:
                self.warn("there are no peaks", position)
            if record.title in seen:
                self.warn("a title is used again, so go by the position in the file", position)
            if record.isolation_only:
                self.warn("the precursor is only an isolation target, so less sure", position)
            seen.add(record.title)
        if acquisition.is_cyclic(self.records):
            self.remarks.append("the precursors come in a cycle; if this is DIA, shifts are false")
        counted = [
            f"{problem} ({len(at):,} {'spectrum' if len(at) == 1 else 'spectra'}, "
            f"first at record {at[0]})"
            for problem, at in sorted(self._problems.items(), key=lambda one: (one[1][0], one[0]))
        ]
        return [f"{self.path}: {warning}." for warning in self.remarks + counted]

    def _keep(self, record: Record, peaks: Peaks) -> None:
        position = self.position
        if not record.title:
            record.title = f"spectrum={position}" if record.scan is None else f"scan={record.scan}"
        self.records.append(record)
        self._positions.append(position)
        self.position += 1
        self._pending.append(peaks)
        self._pending_points += len(peaks.mz)
        if self._pending_points >= repairs.BATCH_POINTS:
            self._submit()

    def _submit(self) -> None:
        pending, self._pending, self._pending_points = self._pending, [], 0
        if pending:
            stated = [record.is_profile for record in self.records[-len(pending) :]]
            points = repairs.Points.of(pending)  # here, as a worker would queue for the GIL
            self._repairing.submit(partial(repairs.repaired, pending, points, stated), self._append)

    def _append(self, peaks: repairs.Repaired) -> None:
        for index, problem in peaks.problems:
            self.warn(problem, self._positions[len(self._counts) + index])
        self._counts += peaks.counts
        self._mz += peaks.mz.data
        self._intensity += peaks.intensity.data
        if len(self._mz) // 8 > limits.PEAKS_PER_RUN:
            raise PtmdbError(
                f"{self.path}: more than the limit of {limits.PEAKS_PER_RUN:,} peaks in one run. "
                "Split the file."
            )

"""A run as read from a file, and the checks that the spectra of every format go through."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra import acquisition, centroids, ms3
from ptmdb.formats.spectra.record import Peaks, Record, reason_to_leave_out
from ptmdb.formats.spectra.surveys import Surveys
from ptmdb.formats.text import limits
from ptmdb.search.spectra.batch import Spectra
from ptmdb.search.spectra.survey import REPORTER_REGION, Ms3Peaks

_BATCH_PEAKS = 2**18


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


@dataclass
class RunBuilder:
    """Builds a Run from the spectra that a reader adds, in the order of the file."""

    path: Path
    surveys: Surveys | None = None  # None if nobody needs the MS1 scans
    records: list[Record] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # warnings about the run as a whole
    _positions: list[int] = field(default_factory=list)
    _left_out: Counter[str] = field(default_factory=Counter)
    _problems: dict[str, list[int]] = field(default_factory=dict)
    _pending: list[tuple[NDArray[np.float64], NDArray[np.float64]]] = field(default_factory=list)
    _pending_peaks: int = 0
    _mz: bytearray = field(default_factory=bytearray)
    _intensity: bytearray = field(default_factory=bytearray)
    _counts: list[int] = field(default_factory=list)
    _ms3: list[ms3.Ms3Scan] = field(default_factory=list)

    @property
    def position(self) -> int:
        """The place in the file of the record that comes next."""
        return len(self.records) + self._left_out.total() + 1

    def leave_out(self, reason: str) -> None:
        """Count a record that is not searched."""
        self._left_out[reason] += 1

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
        return level in (2, 3) or (level == 1 and self.surveys is not None)

    def offer(self, record: Record, decode: Callable[[], Peaks]) -> None:
        """Take a scan of any level. Its peaks are decoded only if they are needed."""
        reason = reason_to_leave_out(record)
        if not reason:
            peaks = decode()
            self.add(record, peaks.mz, peaks.intensity)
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
            return
        position = self.position
        if not record.title:
            record.title = f"spectrum={position}" if record.scan is None else f"scan={record.scan}"
        self.records.append(record)
        self._positions.append(position)
        self._pending.append((mz, intensity))
        self._pending_peaks += len(mz)
        if self._pending_peaks >= _BATCH_PEAKS:
            self._flush()

    def finish(self, name: str, format_name: str) -> Run:
        """The run, or an error if it has nothing to search."""
        self._flush()
        if self.surveys:
            self.surveys.flush()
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
        spectra = Spectra(
            np.array([r.precursor_mz for r in records], np.float64),
            np.array([sum(1 << z for z in set(r.charges)) for r in records], np.int64),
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
        elif self.surveys:
            self.surveys.add(record, peaks)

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
            for problem, at in self._problems.items()
        ]
        return [f"{self.path}: {warning}." for warning in self.remarks + counted]

    def _flush(self) -> None:
        """Append the pending peaks to the run's arrays, repairing the spectra that need it."""
        pending, self._pending, self._pending_peaks = self._pending, [], 0
        if not pending:
            return
        mz, intensity = (np.concatenate(arrays) for arrays in zip(*pending, strict=True))
        owner = np.repeat(np.arange(len(pending)), [len(peaks[0]) for peaks in pending])
        needs_repair = ~centroids.is_peak(mz, intensity)
        needs_repair[1:] |= (mz[1:] <= mz[:-1]) & (owner[1:] == owner[:-1])
        done, counts = len(self._counts), np.bincount(owner, minlength=len(pending))
        stated = np.array([record.is_profile is True for record in self.records[done:]])
        dense = np.flatnonzero(stated | centroids.are_crowded(mz, owner, counts))
        if indices := sorted({*dense.tolist(), *np.unique(owner[needs_repair]).tolist()}):
            for index in indices:
                pending[index] = self._repaired(*pending[index], done + index)
            mz, intensity = (np.concatenate(arrays) for arrays in zip(*pending, strict=True))
        self._counts += [len(peaks[0]) for peaks in pending]
        self._mz += mz.tobytes()
        self._intensity += intensity.astype(np.float32).tobytes()
        if len(self._mz) // 8 > limits.PEAKS_PER_RUN:
            raise PtmdbError(
                f"{self.path}: more than the limit of {limits.PEAKS_PER_RUN:,} peaks in one run. "
                "Split the file."
            )

    def _repaired(
        self, mz: NDArray[np.float64], intensity: NDArray[np.float64], index: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """One spectrum's peaks, sorted, centroided if need be, and without impossible values."""
        position, is_profile = self._positions[index], self.records[index].is_profile
        if (missing := np.isnan(intensity)).any():
            self.warn("peaks without a height were given the spectrum's lowest", position)
            known = intensity[centroids.is_peak(mz, intensity)]
            intensity = np.where(missing, known.min() if len(known) else 1.0, intensity)
        sound = centroids.is_peak(mz, np.where(intensity == 0, 1.0, intensity))
        if (intensity[~sound] != 0).any():
            self.warn("peaks with an impossible m/z or height were dropped", position)
        mz, intensity = mz[sound], intensity[sound]
        order = np.lexsort((intensity, mz))
        mz, intensity = mz[order], intensity[order]
        if centroids.is_profile(mz, is_profile):
            self.warn("profile data was centroided; the vendor's peak picking is better", position)
            return centroids.centroid(mz, intensity)
        return mz[intensity > 0], intensity[intensity > 0]

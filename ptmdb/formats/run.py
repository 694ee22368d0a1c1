"""A run as read from a file, and the checks that the spectra of every format go through."""

import hashlib
import json
import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats import limits
from ptmdb.search.spectra.batch import MAX_CHARGE, Activation, Spectra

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


@dataclass(slots=True)
class Record:
    """What a file says about one spectrum, apart from its peaks."""

    title: str = ""
    scan: int | None = None
    level: int = 2
    precursor_mz: float = 0.0
    charges: tuple[int, ...] = ()
    retention_time: float = math.nan
    activation: Activation = Activation.UNKNOWN
    isolation_only: bool = False
    is_negative: bool = False
    is_profile: bool | None = None  # None where the file does not say


@dataclass
class RunBuilder:
    """Takes a reader's records in the order of the file."""

    path: Path
    records: list[Record] = field(default_factory=list)
    _positions: list[int] = field(default_factory=list)
    _left_out: Counter[str] = field(default_factory=Counter)
    _oddities: dict[str, list[int]] = field(default_factory=dict)
    _waiting: list[tuple[NDArray[np.float64], NDArray[np.float64]]] = field(default_factory=list)
    _waiting_peaks: int = 0
    _mz: bytearray = field(default_factory=bytearray)
    _intensity: bytearray = field(default_factory=bytearray)
    _counts: list[int] = field(default_factory=list)

    @property
    def position(self) -> int:
        """The place in the file of the record that comes next."""
        return len(self.records) + self._left_out.total() + 1

    def leave_out(self, reason: str) -> None:
        """Count a record that is not searched."""
        self._left_out[reason] += 1

    def warn(self, oddity: str, position: int | None = None) -> None:
        """Note something about a record, by default the next. Like notes become one warning."""
        positions = self._oddities.setdefault(oddity, [])
        if (position := position or self.position) not in positions[-1:]:
            positions.append(position)

    def add(self, record: Record, mz: NDArray[np.float64], intensity: NDArray[np.float64]) -> None:
        """Keep a spectrum, or count why not. A height of NaN is one that the file omits."""
        if reason := reason_to_leave_out(record):
            self.leave_out(reason)
            return
        position = self.position
        if not record.title:
            record.title = f"spectrum={position}" if record.scan is None else f"scan={record.scan}"
        self.records.append(record)
        self._positions.append(position)
        self._waiting.append((mz, intensity))
        self._waiting_peaks += len(mz)
        if self._waiting_peaks >= _BATCH_PEAKS:
            self._settle()

    def finish(self, name: str, format_name: str) -> Run:
        """The run, or an error if it has nothing to search."""
        self._settle()
        if not self.records:
            counts = ", ".join(f"{reason}: {count:,}" for reason, count in self._left_out.items())
            raise PtmdbError(
                f"{self.path}: no MS2 spectrum that can be searched"
                f"{f' (left out: {counts})' if counts else ''}. ptmdb needs positive-mode MS2 "
                "spectra with a precursor m/z; check the export's settings."
            )
        records = self.records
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
        )

    def _warnings(self) -> list[str]:
        seen = set()
        for record, position in zip(self.records, self._positions, strict=True):
            if record.title in seen:
                self.warn("a title is used again, so go by the position in the file", position)
            if record.isolation_only:
                self.warn("the precursor is only an isolation target, so less sure", position)
            seen.add(record.title)
        return [
            f"{self.path}: {oddity} ({len(at):,} {'spectrum' if len(at) == 1 else 'spectra'}, "
            f"first at record {at[0]})."
            for oddity, at in self._oddities.items()
        ]

    def _settle(self) -> None:
        """Move the waiting peaks into the flat arrays; only odd spectra are handled one by one."""
        waiting, self._waiting, self._waiting_peaks = self._waiting, [], 0
        if not waiting:
            return
        mz, intensity = (np.concatenate(arrays) for arrays in zip(*waiting, strict=True))
        owner = np.repeat(np.arange(len(waiting)), [len(peaks[0]) for peaks in waiting])
        odd = ~_is_peak(mz, intensity)
        odd[1:] |= (mz[1:] <= mz[:-1]) & (owner[1:] == owner[:-1])
        if odd.any():
            for index in np.unique(owner[odd]).tolist():
                position = self._positions[len(self._counts) + index]
                waiting[index] = self._repaired(*waiting[index], position)
            mz, intensity = (np.concatenate(arrays) for arrays in zip(*waiting, strict=True))
        self._counts += [len(peaks[0]) for peaks in waiting]
        self._mz += mz.tobytes()
        self._intensity += intensity.astype(np.float32).tobytes()
        if len(self._mz) // 8 > limits.PEAKS_PER_RUN:
            raise PtmdbError(
                f"{self.path}: more than the limit of {limits.PEAKS_PER_RUN:,} peaks in one run. "
                "Split the file."
            )

    def _repaired(
        self, mz: NDArray[np.float64], intensity: NDArray[np.float64], position: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        if (missing := np.isnan(intensity)).any():
            self.warn("peaks without a height were given the spectrum's lowest", position)
            known = intensity[_is_peak(mz, intensity)]
            intensity = np.where(missing, known.min() if len(known) else 1.0, intensity)
        keep = _is_peak(mz, intensity)
        if (intensity[~keep] != 0).any():
            self.warn("peaks with an impossible m/z or height were dropped", position)
        mz, intensity = mz[keep], intensity[keep]
        order = np.lexsort((intensity, mz))
        return mz[order], intensity[order]


def reason_to_leave_out(record: Record) -> str | None:
    """Why a record cannot be searched. Readers ask early to spare decoding its peaks."""
    if record.level != 2:
        return f"MS{record.level}" if record.level > 0 else "not a mass spectrum"
    if not 0 < record.precursor_mz < math.inf:
        return "no precursor"
    if record.is_negative or min(record.charges, default=0) < 0:
        return "negative mode"
    if max(record.charges, default=0) > MAX_CHARGE:
        return f"charge above {MAX_CHARGE}"
    return None


def _is_peak(mz: NDArray[np.float64], intensity: NDArray[np.float64]) -> NDArray[np.bool_]:
    # The heights have to stay finite and above zero as 32-bit floats.
    return (mz > 0) & (mz < np.inf) & (intensity > 1e-37) & (intensity < 1e38)

"""Bruker timsTOF `.d` folders (ddaPASEF), through the optional timsrust."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra import acquisition
from ptmdb.formats.spectra.precursors import set_isolation_window
from ptmdb.formats.spectra.record import Peaks, Record
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.search.spectra.batch import Activation

_MS1, _DDA_PASEF, _DIA_PASEF = 0, 8, 9  # Frames.MsMsType
_PRECURSORS = """
    select p.Id, p.MonoisotopicMz, p.Charge, min(w.IsolationMz), min(f.Time), min(f.Polarity),
        min(w.IsolationMz - w.IsolationWidth / 2), max(w.IsolationMz + w.IsolationWidth / 2)
    from Precursors p
    join PasefFrameMsMsInfo w on w.Precursor = p.Id join Frames f on f.Id = w.Frame
    group by p.Id"""
_SURVEYS = f"select Id, Time, Polarity from Frames where MsMsType = {_MS1} order by Id"
_USUAL_ACCUMULATION = 100.0  # ms


def check(folder: Path) -> None:
    """Raise a PtmdbError unless the folder is a complete ddaPASEF run. Needs no timsrust."""
    kinds = {kind for (kind,) in _query(folder, "select distinct MsMsType from Frames")}
    if _DIA_PASEF in kinds:
        raise acquisition.dia_error(folder)
    if _DDA_PASEF not in kinds:
        raise PtmdbError(
            f"{folder}: this run has no ddaPASEF frames. Convert it to mzML with msconvert."
        )
    # A frame starts with its own length, so the last one shows whether the copy is whole.
    [(last,)] = _query(folder, "select max(TimsId) from Frames")
    try:
        with (folder / "analysis.tdf_bin").open("rb") as frames:
            frames.seek(last)
            length = int.from_bytes(frames.read(4), "little")
            is_whole = length > 0 and frames.seek(0, 2) >= last + length
    except (OSError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise _damaged(folder, "analysis.tdf_bin is missing or cut short")


def read(folder: Path, run: RunBuilder) -> None:
    """Add one spectrum per precursor, summed over its PASEF frames."""
    check(folder)
    precursors = {row[0]: row[1:] for row in _query(folder, _PRECURSORS)}
    run.remarks.append("fragment m/z lack Bruker's own calibration; mzML from msconvert has it")
    with _timsrust(folder) as timsrust:
        frames = timsrust.FrameReader(str(folder))
        metadata = timsrust.Metadata(str(folder / "analysis.tdf"))
    for spectrum in _spectra(folder):
        number = spectrum.precursor.index if spectrum.precursor else None
        if number not in precursors:
            raise _damaged(folder, "a spectrum has no precursor in analysis.tdf")
        mz, charge, target, seconds, polarity, low, high = precursors.pop(number)
        record = Record(f"precursor={number}", precursor_mz=mz or target or 0.0)
        record.charges = (charge,) if charge else ()
        record.retention_time, record.isolation_only = seconds, not mz
        if low and high:
            set_isolation_window(record, target, target - low, high - target)
        record.mobility = spectrum.precursor.im
        record.activation = Activation.HCD  # beam-type, in a collision cell
        record.is_negative, record.is_profile = polarity == "-", False
        run.add(record, np.array(spectrum.mz_values), np.array(spectrum.intensities, np.float64))
    if precursors:
        raise _damaged(folder, f"{len(precursors):,} precursors have no spectrum")
    for number, seconds, polarity in _query(folder, _SURVEYS):
        record = Record(level=1, retention_time=seconds, is_negative=polarity == "-")
        run.offer(record, partial(_frame, folder, frames, metadata, number))


def _frame(folder: Path, frames: Any, metadata: Any, number: int) -> Peaks:
    """The points of a frame, with heights corrected for the time over which ions accumulated."""
    with _timsrust(folder):
        frame = frames.read_frame(number - 1)
        if frame.index != number:
            raise ValueError("its frames are not numbered in order")
        # The root of m/z is linear in the time of flight.
        first, second = np.sqrt(metadata.resolve_mzs([0, 1]))
        mz = (first + (second - first) * np.array(frame.tof_indices, np.float64)) ** 2
        counts = np.diff(frame.scan_offsets)
        mobility = np.repeat(metadata.resolve_scans(list(range(len(counts)))), counts)
        scale = _USUAL_ACCUMULATION * frame.intensity_correction_factor
        return Peaks(mz, np.array(frame.intensities, np.float64) * scale, mobility)


def _spectra(folder: Path) -> Iterator[Any]:
    with _timsrust(folder) as timsrust:
        reader = timsrust.SpectrumReader(str(folder))
        for index in range(len(reader)):
            yield reader.get(index)


@contextmanager
def _timsrust(folder: Path) -> Iterator[Any]:
    """The timsrust module, with its failures turned into a PtmdbError."""
    try:
        import timsrust_pyo3
    except ImportError:
        raise PtmdbError(
            f"{folder}: reading Bruker .d folders needs an extra. Install it with "
            "pip install '.[bruker]' in ptmdb's folder, or convert the run to mzML with msconvert."
        ) from None
    try:
        yield timsrust_pyo3
    except BaseException as error:
        # A panic in Rust arrives as a BaseException of a class that cannot be imported.
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise _damaged(folder, str(error)) from None
        raise


def _query(folder: Path, sql: str) -> list[Any]:
    uri = f"{(folder / 'analysis.tdf').resolve().as_uri()}?mode=ro&immutable=1"
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            return database.execute(sql).fetchall()
    except sqlite3.Error as error:
        raise _damaged(folder, f"analysis.tdf: {error}") from None


def _damaged(folder: Path, detail: str) -> PtmdbError:
    return PtmdbError(
        f"{folder}: the run cannot be read ({detail}). Copy the whole folder again, or convert "
        "it to mzML with msconvert."
    )

"""Reads scans with Thermo's RawFileReader, and pickles them to standard output.

    python -m ptmdb.formats.spectra.thermo.library RAW FOLDER LEVELS PART PARTS

Of every PARTS batches of scans it reads the one numbered PART, with peaks for the MS LEVELS (such
as 23). It writes each as a list of Scans, and last of all None, or a Failure. FOLDER is for its
temporary files. A process of its own keeps a crash of .NET from ending the search unexplained.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.detection import THERMO_MAGIC
from ptmdb.formats.spectra.thermo.scans import TRAILER, Failure, Reaction, Scan
from ptmdb.formats.spectra.vocabulary import resolution_in_filter
from ptmdb.search.spectra.batch import Resolution

_BATCH_SCANS = 100
_NO_POINTS = (None, None, False)
_CORE = "ThermoFisher.CommonCore"


def _load(folder: Path) -> None:
    """Start .NET with Thermo's library. pymzdata ships that, but its own reader gives neither the
    vendor's centroids nor the true isolation window, so pythonnet calls it."""
    import clr_loader
    import pymzdata
    import pythonnet

    # It unpacks the library when it first sees a file that starts like a raw file.
    os.environ["DOTNET_RAWFILEREADER_BUNDLE_PATH"] = str(folder)
    (stub := folder / "stub.raw").write_bytes(THERMO_MAGIC + bytes(2000))
    with suppress(Exception):
        pymzdata.MZReader(str(stub))
    config = folder / "librawfilereader.runtimeconfig.json"
    pythonnet.load(clr_loader.get_coreclr(runtime_config=config))
    for name in ("Data", "RawFileReader"):
        import_module("clr").AddReference(str(folder / f"{_CORE}.{name}.dll"))


class _File:
    def __init__(self, path: str, levels: str) -> None:
        self._levels = set(map(int, levels))
        self._business = import_module(f"{_CORE}.Data.Business")
        reader = import_module(f"{_CORE}.RawFileReader").RawFileReaderAdapter
        raw = self._raw = reader.FileFactory(path)
        if raw.IsError or not raw.IsOpen:
            raise ValueError(raw.FileError.ErrorMessage or "it cannot be opened")
        if raw.InAcquisition:
            raise ValueError("it is still being acquired")
        if not raw.GetInstrumentCountOfType(self._business.Device.MS):
            raise ValueError("it holds no mass spectra")
        raw.SelectInstrument(self._business.Device.MS, 1)
        self.numbers = range(raw.RunHeaderEx.FirstSpectrum, raw.RunHeaderEx.LastSpectrum + 1)
        labels = [item.Label.strip() for item in raw.GetTrailerExtraHeaderInformation()]
        self._trailer = {
            level: [(label, labels.index(label)) for label in wanted if label in labels]
            for level, wanted in TRAILER.items()
        }

    def scan(self, number: int) -> Scan:
        raw = self._raw
        event = raw.GetFilterForScanNumber(number)
        order, line = int(event.MSOrder), event.ToString()
        points = self._points(number, line) if order in self._levels else _NO_POINTS
        mz, heights, is_profile = points
        reactions = map(event.GetReaction, range(event.MassCount if order == 2 else 0))
        entries = (
            (label, raw.GetTrailerExtraValue(number, at))
            for label, at in self._trailer.get(order, ())
        )
        return Scan(
            number,
            line,
            order,
            raw.RetentionTimeFromScanNumber(number),
            [
                Reaction(r.PrecursorMass, r.IsolationWidth, r.IsolationWidthOffset)
                for r in reactions
            ],
            {label: str(value) for label, value in entries if value is not None},
            _array(mz),
            _array(heights),
            is_profile,
        )

    def _points(self, number: int, line: str) -> tuple[Any, Any, bool]:
        """A scan's m/z and heights, and whether they are still a profile."""
        raw, scans = self._raw, self._business.Scan
        stream = raw.GetCentroidStream(number, False)  # without reference and exception peaks
        if stream is not None and stream.Length:
            return stream.Masses, stream.Intensities, False
        points = raw.GetSegmentedScanFromScanNumber(number, None)
        is_profile = not raw.IsCentroidScanFromScanNumber(number)
        # The library's peak picking is for ion traps: it moves an Orbitrap's peaks by 100 ppm.
        if is_profile and points.PositionCount and resolution_in_filter(line) == Resolution.LOW:
            points, is_profile = scans.ToCentroid(scans.FromFile(raw, number)).SegmentedScan, False
        return points.Positions, points.Intensities, is_profile


def _array(values: Any) -> NDArray[np.float64]:
    return np.empty(0) if values is None or not len(values) else np.frombuffer(values).copy()


def _messages(path: str, folder: str, levels: str, part: int, parts: int) -> Iterator[object]:
    number, is_loaded = None, False
    try:
        _load(Path(folder))
        is_loaded = True
        file = _File(path, levels)
        for start in range(part * _BATCH_SCANS, len(file.numbers), parts * _BATCH_SCANS):
            batch = []
            for number in file.numbers[start : start + _BATCH_SCANS]:
                batch.append(file.scan(number))
            yield batch
    except Exception as error:
        yield Failure(str(getattr(error, "Message", error)), number, is_loaded)
    else:
        yield None


def main() -> None:
    path, folder, levels, part, parts = sys.argv[1:]
    with os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # whatever the library prints must not get among the scans
        for message in _messages(path, folder, levels, int(part), int(parts)):
            pickle.dump(message, out, pickle.HIGHEST_PROTOCOL)
            out.flush()


if __name__ == "__main__":
    main()

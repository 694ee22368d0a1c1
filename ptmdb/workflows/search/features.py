"""The MS1 features of a search's runs, from their reading until the search is committed."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.run import Run
from ptmdb.search.quantification.finder import FeatureFinder
from ptmdb.search.quantification.isolation import isolated_features
from ptmdb.store.features import RunFeatures

_BYTES_IN_MEMORY = 16_000_000  # about four runs
_NAMED_RUNS = 3


def with_features(run: Run, finder: FeatureFinder) -> tuple[Run, RunFeatures | None]:
    """The run with the features in each isolation window, and what to store, if there are any.

    `finder` has been given the run's survey scans: `read_run(path, finder.add)`.
    """
    found = finder.finish()
    features = found[found["charge"] > 0]
    if not len(features):
        return run, None
    offsets, isolated, purity = isolated_features(run.spectra, found, run.voltage, run.mobility)
    spectra = run.spectra._replace(isolated_offsets=offsets, isolated=isolated)
    kept = RunFeatures(run.content_hash, features, purity, run.voltage, run.mobility)
    return replace(run, spectra=spectra), kept


class FeatureSpool(ExitStack):
    """The features of many runs, which wait in a nameless temporary file."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(folder))  # noqa: SIM115
        self.callback(self._discard)
        self._offsets: dict[str, int] = {}
        self._lacking: dict[str, list[str]] = {}  # the names of runs without features, by reason

    def add(self, run: Run, finder: FeatureFinder) -> Run:
        """Keep a run's features, and return it as `with_features` does."""
        run, found = with_features(run, finder)
        if found is None:
            self._lacking.setdefault(_why_none(finder), []).append(run.name)
            return run
        try:
            self._offsets[run.content_hash] = self._file.seek(0, 2)
            for array in found[1:]:
                np.save(self._file, array)
            self._file.flush()
        except OSError as error:
            raise PtmdbError(
                f"Cannot keep the MS1 features of {run.path} in {self._folder}: {error.strerror}. "
                "Free some disk space there, or give fewer runs at a time."
            ) from error
        return run

    def __len__(self) -> int:
        return len(self._offsets)

    def __iter__(self) -> Iterator[RunFeatures]:
        for content_hash, offset in self._offsets.items():
            self._file.seek(offset)
            arrays = [np.load(self._file) for _ in RunFeatures._fields[1:]]
            yield RunFeatures(content_hash, *arrays)

    def notes(self) -> Iterator[str]:
        """Which runs have no features, and why."""
        for reason, names in self._lacking.items():
            more = f" and {len(names) - _NAMED_RUNS} more" if len(names) > _NAMED_RUNS else ""
            yield (
                f"No MS1 intensities for {', '.join(names[:_NAMED_RUNS])}{more}: {reason}. "
                "Label-free comparisons count spectra instead."
            )

    def _discard(self) -> None:
        with suppress(OSError):  # closing tries a failed write again
            self._file.close()


def _why_none(finder: FeatureFinder) -> str:
    if not finder.scans:
        return "there are no MS1 scans, which only mzML, mzXML and Bruker files can hold"
    if finder.unordered > finder.scans / 2:
        return "the MS1 scans have no retention times, or are not in their order"
    return "the MS1 scans are too few, or too coarse, to show isotope envelopes"

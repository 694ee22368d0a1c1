"""What `align` and `import` share, as both store the results of other programs."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.run import Run
from ptmdb.search.spectra.batch import Spectra
from ptmdb.store.records import SearchRun

RUNNER_UPS = 4  # kept for each match


class ListedSpectrum(NamedTuple):
    """What a result file tells of a spectrum."""

    title: str
    scan: int | None
    place: int | None  # in its own file, from 0
    precursor_mz: float
    charge: int | None
    retention_time: float | None


def check_names(experiment: str, sample: str | None) -> None:
    """Refuse a blank name."""
    if not experiment.strip() or not (sample is None or sample.strip()):
        raise PtmdbError("The name of an experiment or a sample is empty. Give it one.")


def run_without_peaks(
    name: str, path: Path, kind: str, listed: Sequence[ListedSpectrum], content_hash: str
) -> Run:
    """A run that is known only from the result file at `path`. `kind` is its `format`."""
    size = len(listed)
    return Run(
        name=name,
        path=path,
        format=kind,
        spectra=Spectra(
            precursor_mz=np.array([one.precursor_mz for one in listed], np.float64),
            charges=np.array([1 << one.charge if one.charge else 0 for one in listed], np.int64),
            retention_time=np.array([one.retention_time for one in listed], np.float64),  # or NaN
            activation=np.zeros(size, np.uint8),
            offsets=np.zeros(size + 1, np.int64),
            mz=np.zeros(0, np.float64),
            intensity=np.zeros(0, np.float32),
        ),
        titles=[one.title for one in listed],
        scans=[one.scan for one in listed],
        positions=[(at if one.place is None else one.place) + 1 for at, one in enumerate(listed)],
        isolation_only=np.zeros(size, np.bool_),
        left_out={},
        warnings=[],
        content_hash=content_hash,
    )


def search_run(**known: Any) -> SearchRun:
    """A row of `search_runs` that is NULL but for these columns."""
    unknown: dict[str, Any] = dict.fromkeys(field.name for field in fields(SearchRun))
    return SearchRun(**unknown | known)

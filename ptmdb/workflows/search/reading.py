"""Reading a run for a search, here or on a worker: its spectra and its MS1 features."""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import NamedTuple

from ptmdb.formats.spectra.reading import read_run
from ptmdb.formats.spectra.run import Run
from ptmdb.search.quantification.finder import FeatureFinder
from ptmdb.search.spectra.survey import SurveyScan
from ptmdb.store.features import RunFeatures
from ptmdb.workflows.search.features import why_none, with_features
from ptmdb.workflows.search.memory import release_after
from ptmdb.workflows.search.spool import Spooled


class RunData(NamedTuple):
    run: Run
    features: RunFeatures | None


@dataclass(frozen=True)
class SpooledRun:
    """What a search must know of a run at all times. The rest may be on disk."""

    name: str
    path: Path
    content_hash: str
    size: int  # MS2 spectra
    left_out: dict[str, int]
    warnings: list[str]
    why_no_features: str | None
    data: Spooled[RunData]


def read_for_search(
    path: Path,
    threads: int,
    keep: Callable[[RunData, int, str], Spooled[RunData]],
    stop: Event | None = None,
    correct: Callable[[Run], Run] = lambda run: run,
) -> SpooledRun:
    """Read a run and give it to `keep`, which is like `Spool.keep`.

    Setting `stop` ends the reading at the next MS1 scan. `correct` may change the run's precursors.
    """

    def on_survey(scan: SurveyScan) -> None:
        if stop and stop.is_set():
            raise CancelledError
        finder.add(scan)

    with ThreadPoolExecutor(1) as aside:
        finder = FeatureFinder(pool=aside if threads > 1 else None)
        run, features = with_features(correct(read_run(path, on_survey, threads)), finder)
    size = sum(array.nbytes for array in run.spectra) + (
        features.features.nbytes if features else 0
    )
    release_after(run.spectra.size)
    return SpooledRun(
        run.name,
        run.path,
        run.content_hash,
        run.spectra.size,
        run.left_out,
        run.warnings,
        None if features else why_none(finder),
        keep(RunData(run, features), size, f"the peaks of {run.path}"),
    )

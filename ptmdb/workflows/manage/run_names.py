"""Finding the stored runs that a user means by a name, a path or a pattern."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.errors import NAMES_SHOWN, PtmdbError, not_in_store

_RUNS = """
    select run_id, runs.name, path, experiments.name, samples.name, condition, replicate, batch
    from runs join samples using (sample_id) join experiments using (experiment_id) order by run_id
"""
_EXTENSIONS = re.compile(r"(\.(raw|wiff2?|d|mzml|mzxml|mgf|ms2|pkl|dta|zip|gz|bz2|xz))+$", re.I)


class StoredRun(NamedTuple):
    """A run with its labels."""

    run_id: int
    name: str
    path: str
    experiment: str
    sample: str
    condition: str | None
    replicate: str | None
    batch: str | None


def stored_runs(connection: DuckDBPyConnection) -> list[StoredRun]:
    return [StoredRun(*row) for row in connection.execute(_RUNS).fetchall()]


def chosen(runs: Sequence[StoredRun], names: Sequence[str]) -> list[StoredRun]:
    """The runs that these names mean, each once. Each name must mean some."""
    found: list[StoredRun] = []
    for name in names:
        if not (own := meant(runs, name)):
            raise not_in_store("run, sample or experiment", name, (run.name for run in runs))
        found += own
    return list(dict.fromkeys(found))


def meant(runs: Sequence[StoredRun], name: str) -> list[StoredRun]:
    """The run of this name, or else the runs of such a sample or experiment, or of a pattern."""
    return (
        named(runs, name, None)
        or [run for run in runs if run.sample == name]
        or [run for run in runs if run.experiment == name]
        or [run for run in runs if fits(name, run.name) or _fits_file(name, run.path)]
        or [run for run in runs if fits(name, run.sample)]
    )


def fits(pattern: str, name: str) -> bool:
    """Whether a pattern such as `wt_*` or `rep[12]` covers a name, in any case."""
    is_pattern = bool(re.search(r"[*?[]", pattern))
    return is_pattern and fnmatchcase(name.casefold(), pattern.casefold())


def _fits_file(pattern: str, path: str) -> bool:
    """A pattern with folders must fit that many of the file's innermost."""
    wanted, parts = path_parts(pattern), path_parts(path)
    return len(wanted) <= len(parts) and fits("/".join(wanted), "/".join(parts[: len(wanted)]))


@lru_cache(maxsize=1 << 15)  # every row of a table meets every run
def path_parts(name: str) -> tuple[str, ...]:
    """A path's file name without its extensions, then its folders from the innermost."""
    *folders, file = re.split(r"[/\\]+", name.rstrip("/\\").casefold())
    return _EXTENSIONS.sub("", file), *reversed(folders)


def shared_folders(run: StoredRun, name: str) -> int:
    """How many of the innermost folders agree, if this names the run's file."""
    ours, theirs = path_parts(run.path), path_parts(name)
    shared = 0
    while shared < min(len(ours), len(theirs)) and ours[shared] == theirs[shared]:
        shared += 1
    return max(shared - 1, 0)


def named(runs: Sequence[StoredRun], name: str, experiment: str | None) -> list[StoredRun]:
    """The run of this name, or else of this file, whatever it was converted to.

    Among files of one name, the folders decide, and then the experiment.
    """
    stem = path_parts(name)[0]
    found = [run for run in runs if name in (run.name, run.path)]
    found = found or [run for run in runs if stem in (run.name.casefold(), path_parts(run.path)[0])]
    most = max((shared_folders(run, name) for run in found), default=0)
    found = [run for run in found if shared_folders(run, name) == most]
    found = [run for run in found if run.experiment == experiment] or found
    if len(found) > 1:
        names = ", ".join(repr(run.name) for run in found[:NAMES_SHOWN])
        raise PtmdbError(
            f"{name!r} could be any of the runs {names}. Use one of those names, or give the "
            "file's folder too."
        )
    return found

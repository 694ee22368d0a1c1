"""Giving runs their samples, and samples their conditions and replicates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.errors import NAMES_SHOWN, PtmdbError, not_in_store
from ptmdb.formats.annotations.samples import SampleRow, read_samples
from ptmdb.store import rows
from ptmdb.store.samples import drop_unused_samples, folded, label_sample, unify_conditions
from ptmdb.workflows.commit import Written, commit

_RUNS = """
    select run_id, runs.name, path, experiments.name, samples.name, condition, replicate
    from runs join samples using (sample_id) join experiments using (experiment_id) order by run_id
"""
_EXTENSIONS = re.compile(r"(\.(raw|wiff2?|d|mzml|mzxml|mgf|ms2|pkl|dta|zip|gz|bz2|xz))+$", re.I)


class Labels(NamedTuple):
    """What to set. None leaves a label as it is, and "" clears a condition or a replicate."""

    experiment: str | None = None
    sample: str | None = None
    condition: str | None = None
    replicate: str | None = None


class _Run(NamedTuple):
    run_id: int
    name: str
    path: str
    experiment: str
    sample: str
    condition: str | None
    replicate: str | None


def label(store: Path, names: Sequence[str], labels: Labels) -> int:
    """Label the runs of these names, or those of samples of these names. Returns how many."""
    if labels == Labels() or not names:
        raise PtmdbError(
            "Name runs and give them a sample, a condition, a replicate or an experiment, "
            "or give a sample table."
        )
    return commit(store, lambda connection: Written(_label(connection, names, labels)))


def label_from_table(store: Path, path: Path) -> tuple[int, list[str]]:
    """Apply a sample table. Returns how many runs it labelled, and its names that match none."""
    table = read_samples(path)
    return commit(store, lambda connection: Written(_label_from_table(connection, path, table)))


def _label(connection: DuckDBPyConnection, names: Sequence[str], labels: Labels) -> int:
    runs = [_Run(*row) for row in connection.execute(_RUNS).fetchall()]
    chosen: list[_Run] = []
    for name in names:
        found = _named(runs, name, None) or [run for run in runs if run.sample == name]
        if not found:
            raise not_in_store("run or sample", name, (run.name for run in runs))
        chosen += found
    _apply(connection, dict.fromkeys(chosen, labels))
    return len(set(chosen))


def _label_from_table(
    connection: DuckDBPyConnection, path: Path, table: Sequence[SampleRow]
) -> tuple[int, list[str]]:
    runs = [_Run(*row) for row in connection.execute(_RUNS).fetchall()]
    by_run: dict[_Run, list[SampleRow]] = defaultdict(list)
    unmatched = []
    # Of the rows that give a folder, a run belongs to those that fit its file best.
    paths = {row.run for row in table if row.run and len(_parts(row.run)) > 1}
    closest = {run: max((_shared_folders(run, name) for name in paths), default=0) for run in runs}
    for row in table:
        left = runs
        if row.run and row.run in paths:
            left = [run for run in runs if _shared_folders(run, row.run) == closest[run]]
        try:
            found = _rows_runs(left, row)
        except PtmdbError as error:
            raise PtmdbError(f"{path}, line {row.line}: {error}") from None
        unmatched += [] if found else [row.run or row.sample or ""]
        for run in found:
            by_run[run].append(row)
    if not by_run:
        reason = not_in_store("run or sample", unmatched[0], (run.name for run in runs))
        raise PtmdbError(f"{path}: no row names a run of the store. {reason}")
    labels = {run: _labels(path, lines) for run, lines in by_run.items()}
    try:
        _apply(connection, labels)
    except PtmdbError as error:
        raise PtmdbError(f"{path}: {error}") from None
    ids = ", ".join(str(run.run_id) for run in by_run)
    connection.execute(f"delete from run_channels where run_id in ({ids})")
    channels = [
        {"run_id": run.run_id, "channel": r.channel, "sample": r.sample, "condition": r.condition}
        for run, lines in by_run.items()
        if _is_multiplexed(lines)
        for r in lines
        if r.channel
    ]
    rows.insert_records(connection, "run_channels", channels)
    return len(by_run), list(dict.fromkeys(unmatched))


@lru_cache(maxsize=1 << 15)  # every row of a table meets every run
def _parts(name: str) -> tuple[str, ...]:
    """A path's file name without its extensions, then its folders from the innermost."""
    *folders, file = re.split(r"[/\\]+", name.rstrip("/\\").casefold())
    return _EXTENSIONS.sub("", file), *reversed(folders)


def _shared_folders(run: _Run, name: str) -> int:
    """How many of the innermost folders agree, if this names the run's file."""
    ours, theirs = _parts(run.path), _parts(name)
    shared = 0
    while shared < min(len(ours), len(theirs)) and ours[shared] == theirs[shared]:
        shared += 1
    return max(shared - 1, 0)


def _named(runs: Sequence[_Run], name: str, experiment: str | None) -> list[_Run]:
    """The run of this name, or else of this file, whatever it was converted to.

    Among files of one name, the folders decide, and then the experiment.
    """
    stem = _parts(name)[0]
    found = [run for run in runs if name in (run.name, run.path)]
    found = found or [run for run in runs if stem in (run.name.casefold(), _parts(run.path)[0])]
    most = max((_shared_folders(run, name) for run in found), default=0)
    found = [run for run in found if _shared_folders(run, name) == most]
    found = [run for run in found if run.experiment == experiment] or found
    if len(found) > 1:
        names = ", ".join(repr(run.name) for run in found[:NAMES_SHOWN])
        raise PtmdbError(
            f"{name!r} could be any of the runs {names}. Use one of those names, or give the "
            "file's folder too."
        )
    return found


def _rows_runs(runs: Sequence[_Run], row: SampleRow) -> list[_Run]:
    if not (row.sample if row.run is None else row.run):
        raise PtmdbError("the row names no run or sample. Fill it in, or delete the row.")
    if row.run:
        return _named(runs, row.run, row.experiment)
    found = [run for run in runs if run.sample == row.sample]
    return [run for run in found if run.experiment == row.experiment] or found


def _is_multiplexed(lines: Sequence[SampleRow]) -> bool:
    return len({row.channel for row in lines if row.channel}) > 1


def _labels(path: Path, lines: Sequence[SampleRow]) -> Labels:
    found = {Labels(r.experiment, r.sample, r.condition, r.replicate): r.line for r in lines}
    if _is_multiplexed(lines):
        # The mixture is what was measured, so the fractions of one mixture are one sample.
        names = sorted({row.sample for row in lines if row.sample})
        mixture = f"{names[0]} and {len(names) - 1} more" if len(names) > 1 else "".join(names)
        conditions = {row.condition or "" for row in lines}
        return Labels(lines[0].experiment, mixture, min(conditions) * (len(conditions) == 1), "")
    if len(found) > 1:
        first, second = sorted(found.values())[:2]
        raise PtmdbError(
            f"{path}, line {second}: line {first} labels the same run otherwise. Keep one of "
            "them, or add a column channel if the run is multiplexed."
        )
    return next(iter(found))


def _apply(connection: DuckDBPyConnection, labelled: dict[_Run, Labels]) -> None:
    given: dict[tuple[str, str, str], str] = {}
    for run, labels in labelled.items():
        experiment, sample = labels.experiment or run.experiment, labels.sample or run.sample
        for field in ("condition", "replicate"):
            value = getattr(labels, field)
            if value is None:
                continue
            if folded(given.setdefault((experiment, sample, field), value)) != folded(value):
                raise PtmdbError(
                    f"the sample {sample!r} cannot have both the {field} "
                    f"{given[experiment, sample, field]!r} and {value!r}. Give its runs samples "
                    "of their own; runs of one sample are its fractions or technical replicates."
                )
        owner = rows.find_or_add(connection, "experiments", "experiment_id", {"name": experiment})
        row = {"experiment_id": owner, "name": sample}
        is_new = rows.find_id(connection, "samples", "sample_id", row) is None
        sample_id = rows.find_or_add(connection, "samples", "sample_id", row)
        connection.execute(f"update runs set sample_id = {sample_id} where run_id = {run.run_id}")
        if is_new:  # a renamed sample keeps its labels
            label_sample(connection, run.run_id, (run.condition, run.replicate))
        label_sample(connection, run.run_id, (labels.condition, labels.replicate))
    drop_unused_samples(connection)
    unify_conditions(connection, [run.run_id for run in labelled])

"""Giving runs their samples, and samples their conditions and replicates."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError, not_in_store
from ptmdb.formats.annotations.samples import SampleRow, read_samples
from ptmdb.store import rows
from ptmdb.store.samples import drop_unused_samples, folded, label_sample, unify_conditions
from ptmdb.workflows.commit import Written, commit
from ptmdb.workflows.manage import channels, run_names
from ptmdb.workflows.manage.run_names import StoredRun, named, path_parts, shared_folders


class Labels(NamedTuple):
    """What to set. None leaves a label as it is, and "" clears one of the last three."""

    experiment: str | None = None
    sample: str | None = None
    condition: str | None = None
    replicate: str | None = None
    batch: str | None = None


def label(store: Path, names: Sequence[str], labels: Labels) -> int:
    """Label the runs, or else the channels, that these names mean. Returns how many runs."""
    if labels == Labels() or not names:
        raise PtmdbError(
            "Name runs and give them a sample, a condition, a replicate, a batch or an experiment, "
            "or give a sample table."
        )
    return commit(store, lambda connection: Written(_label(connection, names, labels)))


def label_from_table(store: Path, path: Path) -> tuple[int, list[str]]:
    """Apply a sample table. Returns how many runs it labelled, and its names that match none."""
    table = read_samples(path)
    return commit(store, lambda connection: Written(_label_from_table(connection, path, table)))


def _label(connection: DuckDBPyConnection, names: Sequence[str], labels: Labels) -> int:
    runs = run_names.stored_runs(connection)
    of_channels = {
        name: own
        for name in names
        if not run_names.meant(runs, name) and (own := channels.meant(connection, name))
    }
    chosen = run_names.chosen(runs, [name for name in names if name not in of_channels])
    _apply(connection, dict.fromkeys(chosen, labels))
    places = {place for own in of_channels.values() for place in own}
    if places and labels.experiment is not None:
        raise PtmdbError("A channel is in the experiment of its run. Name the run to move it.")
    channels.relabel(connection, places, labels[1:])
    return len({run.run_id for run in chosen} | {run_id for run_id, _ in places})


def _label_from_table(
    connection: DuckDBPyConnection, path: Path, table: Sequence[SampleRow]
) -> tuple[int, list[str]]:
    runs = run_names.stored_runs(connection)
    if table[0].run is None and _is_multiplexed(table):
        table = channels.with_runs(connection, path, table, runs)
    by_run: dict[StoredRun, list[SampleRow]] = defaultdict(list)
    unmatched = []
    # Of the rows that give a folder, a run belongs to those that fit its file best.
    paths = {row.run for row in table if row.run and len(path_parts(row.run)) > 1}
    closest = {run: max((shared_folders(run, name) for name in paths), default=0) for run in runs}
    for row in table:
        left = runs
        if row.run and row.run in paths:
            left = [run for run in runs if shared_folders(run, row.run) == closest[run]]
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
    layouts = {run: lines for run, lines in by_run.items() if _is_multiplexed(lines)}
    mixtures = channels.mixture_names(layouts)
    labels = {
        run: _mixture_labels(lines, mixtures[run]) if run in layouts else _labels(path, lines)
        for run, lines in by_run.items()
    }
    try:
        _apply(connection, labels)
    except PtmdbError as error:
        raise PtmdbError(f"{path}: {error}") from None
    for run in by_run:
        unmeasured = channels.replace(connection, path, run.run_id, layouts.get(run, []))
        unmatched += [f"{run.name} {channel}" for channel in unmeasured]
    return len(by_run), list(dict.fromkeys(unmatched))


def _rows_runs(runs: Sequence[StoredRun], row: SampleRow) -> list[StoredRun]:
    if not (row.sample if row.run is None else row.run):
        raise PtmdbError("the row names no run or sample. Fill it in, or delete the row.")
    if row.run:
        return named(runs, row.run, row.experiment)
    found = [run for run in runs if run.sample == row.sample]
    return [run for run in found if run.experiment == row.experiment] or found


def _is_multiplexed(lines: Sequence[SampleRow]) -> bool:
    return len({row.channel for row in lines if row.channel}) > 1


def _mixture_labels(lines: Sequence[SampleRow], mixture: str | None) -> Labels:
    """The mixture is what was measured, so the fractions of one mixture are one sample."""
    conditions = {row.condition or "" for row in lines}
    return Labels(lines[0].experiment, mixture, min(conditions) * (len(conditions) == 1), "")


def _labels(path: Path, lines: Sequence[SampleRow]) -> Labels:
    found = {
        Labels(r.experiment, r.sample, r.condition, r.replicate, r.batch): r.line for r in lines
    }
    if len(found) > 1:
        first, second = sorted(found.values())[:2]
        raise PtmdbError(
            f"{path}, line {second}: line {first} labels the same run otherwise. Keep one of "
            "them, or add a column channel if the run is multiplexed."
        )
    return next(iter(found))


def _apply(connection: DuckDBPyConnection, labelled: dict[StoredRun, Labels]) -> None:
    given: dict[tuple[str, str, str], str] = {}
    for run, labels in labelled.items():
        experiment, sample = labels.experiment or run.experiment, labels.sample or run.sample
        for field in ("condition", "replicate", "batch"):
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
            label_sample(connection, run.run_id, (run.condition, run.replicate, run.batch))
        label_sample(connection, run.run_id, (labels.condition, labels.replicate, labels.batch))
    drop_unused_samples(connection)
    unify_conditions(connection, [run.run_id for run in labelled])

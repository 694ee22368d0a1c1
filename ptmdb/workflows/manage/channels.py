"""Giving the channels of multiplexed runs their samples, conditions and replicates."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.formats.annotations.samples import SampleRow
from ptmdb.search.chemistry.isobaric import channel_in
from ptmdb.store import reporters, rows
from ptmdb.workflows.manage.run_names import StoredRun, fits

_LABELS = ("sample", "condition", "replicate", "batch")

Place = tuple[int, str]  # a run's id, and one of its measured channels


def meant(connection: DuckDBPyConnection, name: str) -> list[Place]:
    """The channels whose sample has this name or fits this pattern, or that are so called."""
    found = connection.execute("select run_id, channel, sample from channels").fetchall()
    return [
        (run_id, channel)
        for run_id, channel, sample in found
        if name in (sample, channel) or fits(name, sample) or fits(name, channel)
    ]


def relabel(
    connection: DuckDBPyConnection, places: Collection[Place], labels: Sequence[str | None]
) -> None:
    """Set a sample, condition, replicate and batch, where they are given. "" clears one."""
    if not places:
        return
    run_ids, names = zip(*sorted(places), strict=True)
    rows.stage(connection, "chosen", {"run_id": run_ids, "reporter": names})
    connection.execute(
        """insert into run_channels by name select *, reporter as channel
           from chosen anti join run_channels using (run_id, reporter) order by all"""
    )
    for column, value in zip(_LABELS, labels, strict=True):
        if value is not None:
            rows.consume(
                connection,
                f"""update run_channels set {column} = nullif(value, '') from incoming
                    where (run_id, reporter) in (select run_id, reporter from chosen)""",
                {"value": [value]},
            )


def replace(
    connection: DuckDBPyConnection, path: Path, run_id: int, lines: Sequence[SampleRow]
) -> list[str]:
    """Give a run the channels of these rows. Returns those that its spectra do not show."""
    first: dict[str, SampleRow] = {}
    for row in lines:
        if row.channel:
            earlier = first.setdefault(channel_in(row.channel) or row.channel, row)
            if any(getattr(earlier, label) != getattr(row, label) for label in _LABELS):
                raise PtmdbError(
                    f"{path}, line {row.line}: line {earlier.line} labels the same channel "
                    "otherwise. Keep one of them."
                )
    connection.execute(f"delete from run_channels where run_id = {run_id}")
    records = [
        {"run_id": run_id, **{name: getattr(row, name) or None for name in ("channel", *_LABELS)}}
        for row in first.values()
    ]
    rows.insert_records(connection, "run_channels", records)
    return reporters.link_labels(connection, run_id)


def with_runs(
    connection: DuckDBPyConnection,
    path: Path,
    table: Sequence[SampleRow],
    runs: Sequence[StoredRun],
) -> list[SampleRow]:
    """A table without runs, with each row once for each run of its mixture, or of the only one."""
    query = "select distinct run_id from reporter_channels"
    labelled = {run_id for (run_id,) in connection.execute(query).fetchall()}
    found = []
    for row in table:
        own = [r for r in runs if r.run_id in labelled and row.mixture in (None, r.sample)]
        if len({(run.experiment, run.sample) for run in own}) != 1:
            raise PtmdbError(
                f"{path}, line {row.line}: it is not clear which multiplexed runs have this "
                "channel. Add a column run, or a column mixture with the name of their sample."
            )
        found += [row._replace(run=run.name) for run in own]
    return found


def mixture_names(layouts: Mapping[StoredRun, Sequence[SampleRow]]) -> dict[StoredRun, str | None]:
    """The name of what each run measured: as the table gives it, or else after its samples.

    A sample that is in several mixtures, as a reference is, names none that has one of its own.
    """
    members = {
        run: frozenset(row.sample for row in lines if row.sample) for run, lines in layouts.items()
    }
    uses = Counter(name for names in set(members.values()) for name in names)
    found: dict[StoredRun, str | None] = {}
    for run, names in members.items():
        first = min(names, key=lambda name: (uses[name], name), default=None)
        derived = f"{first} and {len(names) - 1} more" if len(names) > 1 else first
        found[run] = layouts[run][0].mixture or derived
    return found

"""Samples and their labels."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count
from typing import TYPE_CHECKING

from ptmdb.store import rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Labels = Sequence[str | None]  # a condition, a replicate and perhaps a batch


def names_for(name: str) -> Iterator[str]:
    """The name, then `name (2)` and so on."""
    return chain([name], (f"{name} ({number})" for number in count(2)))


def folded(label: str | None) -> str:
    """A label as it is compared: `Control` and `control` are one condition."""
    return " ".join((label or "").casefold().split())


def contradict(ours: Labels, theirs: Labels) -> bool:
    """Whether one sample cannot have both sets of labels. A missing label fits any."""
    return any(a and b and folded(a) != folded(b) for a, b in zip(ours, theirs, strict=True))


def add_sample(
    connection: DuckDBPyConnection, experiment: str, name: str, labels: Labels, *, may_pool: bool
) -> int:
    """The sample for a new run: that of this name, or else `name (2)` and so on.

    An existing sample is joined only with `may_pool`, and only if its labels fit.
    """
    owner = rows.find_or_add(connection, "experiments", "experiment_id", {"name": experiment})
    query = f"select name, condition, replicate from samples where experiment_id = {owner}"
    known = {taken: own for taken, *own in connection.execute(query).fetchall()}
    free = next(
        one
        for one in names_for(name)
        if one not in known or (may_pool and not contradict(known[one], labels))
    )
    row = {"experiment_id": owner, "name": free}
    return rows.find_or_add(connection, "samples", "sample_id", row)


def label_sample(
    connection: DuckDBPyConnection, run_id: int, labels: Labels, *, overwrite: bool = True
) -> None:
    """Set the labels of a run's sample, where they are given. "" clears one."""
    for column, value in zip(("condition", "replicate", "batch"), labels, strict=False):
        if value is not None:
            rows.consume(
                connection,
                f"""update samples set {column} = nullif(value, '') from incoming
                    where sample_id = (select sample_id from runs where run_id = {run_id})
                        and ({overwrite} or {column} is null)""",
                {"value": [value]},
            )


def unify_conditions(connection: DuckDBPyConnection, labelled_runs: Collection[int] = ()) -> None:
    """Spell each condition one way: as the first sample does that was not just labelled."""
    ids = ", ".join(map(str, [0, *labelled_runs]))
    found = connection.execute(
        f"""select sample_id, condition from samples where condition is not null
            order by sample_id in (select sample_id from runs where run_id in ({ids})), sample_id"""
    ).fetchall()
    spellings = {folded(condition): condition for _, condition in reversed(found)}
    changed = {key: spellings[folded(own)] for key, own in found if own != spellings[folded(own)]}
    if changed:
        rows.consume(
            connection,
            "update samples set condition = spelling from incoming where sample_id = id",
            {"id": list(changed), "spelling": list(changed.values())},
        )


def drop_unused_samples(connection: DuckDBPyConnection) -> None:
    """Remove the samples and experiments that have no run."""
    connection.execute(
        """delete from samples where sample_id not in (select sample_id from runs);
           delete from experiments where experiment_id not in (select experiment_id from samples)"""
    )

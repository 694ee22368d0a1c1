"""The runs and channels that the names of conditions, samples and experiments stand for."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError, not_in_store
from ptmdb.reports.scope import Scope
from ptmdb.store.samples import folded

_RUNS = """
    select run_id, search_id, runs.name, experiments.name, samples.name, samples.name, condition,
        replicate, batch
    from runs_in({lists}) join runs using (run_id, sample_id)
    join samples using (sample_id) join experiments using (experiment_id) order by run_id
"""
_CHANNELS = """
    select run_id, search_id, run, experiment, mixture, sample, condition, replicate, batch, channel
    from channels join runs_in({lists}) using (run_id) where not is_empty
    order by run_id, left(channel, 3), channel desc
"""
_Key = TypeVar("_Key", bound=Hashable)


class Source(NamedTuple):
    """A run, or one channel of it, with its labels."""

    run_id: int
    search_id: int
    run: str
    experiment: str
    mixture: str  # the run's own sample
    sample: str
    condition: str | None
    replicate: str | None
    batch: str | None
    channel: str | None = None

    @property
    def biological_replicate(self) -> tuple[str, ...]:
        """What the sources that are pooled have in common."""
        if self.replicate:
            return self.experiment, folded(self.condition), self.replicate
        return self.experiment, self.sample


def runs(connection: DuckDBPyConnection, scope: Scope) -> list[Source]:
    """The runs of a scope, each as a whole."""
    return [Source(*row) for row in connection.execute(_RUNS.format(lists=scope.lists)).fetchall()]


def runs_or_channels(connection: DuckDBPyConnection, scope: Scope) -> list[Source]:
    """The runs of a scope, with each one that has reporter ions as the channels that it uses."""
    found = connection.execute(_CHANNELS.format(lists=scope.lists)).fetchall()
    channels = by_key((Source(*row) for row in found), lambda source: source.run_id)
    return [one for run in runs(connection, scope) for one in channels.get(run.run_id, [run])]


def by_key(sources: Iterable[Source], key: Callable[[Source], _Key]) -> dict[_Key, list[Source]]:
    """The sources that share each key, in order."""
    found: dict[_Key, list[Source]] = {}
    for source in sources:
        found.setdefault(key(source), []).append(source)
    return found


def named(sources: Sequence[Source], name: str) -> list[Source]:
    """The sources of a condition, or else of a sample, an experiment, a mixture or a channel."""
    if any(source.condition == name for source in sources):
        # Older stores may spell one condition in several ways.
        return [source for source in sources if folded(source.condition) == folded(name)]
    kinds = "sample", "experiment", "mixture", "channel"
    return next(filter(None, ([s for s in sources if getattr(s, k) == name] for k in kinds)), [])


def members(sources: Sequence[Source], names: Sequence[str]) -> list[Source]:
    """The sources of one group of a comparison. Each name must stand for some."""
    if not names:
        raise PtmdbError("A comparison needs two groups. Name a condition or samples for each.")
    found = []
    for name in names:
        if not (own := named(sources, name)):
            known = [s.condition for s in sources if s.condition] + [s.sample for s in sources]
            error = not_in_store("condition, sample or experiment", name, known)
            raise PtmdbError(f"{error} `ptmdb label` sets conditions.")
        found += own
    return list(dict.fromkeys(found))


def check_apart(first: Sequence[Source], second: Sequence[Source]) -> None:
    """Refuse two groups that share a run or a channel."""
    for one in sorted(set(first) & set(second), key=first.index)[:1]:
        what = f"channel {one.channel} of the run" if one.channel else "run"
        raise PtmdbError(
            f"The {what} {one.run!r} is in both groups. Name groups that do not overlap."
        )


def narrowed(sources: Sequence[Source], scope: Scope) -> Scope:
    """The scope of just the samples that these sources were measured in."""
    experiments, samples = {s.experiment for s in sources}, {s.mixture for s in sources}
    return Scope(sorted(experiments), sorted(samples), scope.q_value)


def run_ids(sources: Iterable[Source]) -> str:
    """Their runs, as an SQL list."""
    return f"({', '.join(map(str, sorted({0, *(source.run_id for source in sources)})))})"

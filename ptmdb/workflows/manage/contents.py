"""Removing experiments, runs and searches, and picking a run's current search."""

from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError, not_in_store
from ptmdb.findings import aggregates
from ptmdb.store import cascade, rows
from ptmdb.store.samples import drop_unused_samples
from ptmdb.workflows.commit import Changed, Written, commit

# Users may have cited these ids, so those of removed rows are never given again.
_CITED = {"searches": "search_id", "runs": "run_id", "spectra": "spectrum_id", "matches": "psm_id"}


def remove(
    store: Path,
    experiments: Sequence[str],
    runs: Sequence[str],
    searches: Sequence[int],
    fingerprints: Sequence[int],
) -> dict[str, int]:
    """Remove the searched runs that meet every given list, or else the fingerprints.

    All that rests on them goes too. Returns how many rows went, by kind.
    """
    if not fingerprints:
        return commit(
            store, lambda db: Written(_remove(db, experiments, runs, searches), Changed.SEARCHES)
        )
    if experiments or runs or searches:
        raise PtmdbError("A fingerprint belongs to no run or search. Remove it on its own.")
    return commit(store, lambda db: Written(_remove_fingerprints(db, fingerprints)))


def pick(store: Path, search_id: int | None, runs: Sequence[str]) -> int:
    """Make a search current for these runs, or for all of its own. Returns how many.

    None restores the default: a run's latest blind search, or else its latest.
    """
    return commit(store, lambda db: Written(_pick(db, search_id, runs), Changed.SEARCHES))


def _remove(
    connection: DuckDBPyConnection,
    experiments: Sequence[str],
    runs: Sequence[str],
    searches: Sequence[int],
) -> dict[str, int]:
    conditions = [
        f"{key} in ({_ids(connection, kind, source, names)})"
        for kind, key, source, names in (
            ("experiment", "experiment_id", "name, experiment_id from experiments", experiments),
            ("run", "run_id", "name, run_id from runs", runs),
            ("search", "search_id", "search_id, search_id from searches", searches),
        )
        if names
    ]
    if not conditions:
        raise PtmdbError("Name an experiment, a run or a search to remove. `ptmdb list` has them.")
    chosen = f"""select search_id, run_id
        from search_runs join runs using (run_id) join samples using (sample_id)
        where {" and ".join(conditions)}"""
    if not connection.execute(chosen).fetchall():
        raise PtmdbError(
            "Nothing was removed: the options narrow each other, and no run meets them all. "
            "`ptmdb list` shows the runs and searches."
        )
    before = _sizes(connection)
    for table, key in _CITED.items():
        rows.retire_ids(connection, table, key)
    aggregates.withdraw(connection, chosen)
    cascade.delete(connection, "search_runs", f"(search_id, run_id) in ({chosen})")
    cascade.delete(connection, "runs", "run_id not in (select run_id from search_runs)")
    cascade.delete(connection, "searches", "search_id not in (select search_id from search_runs)")
    connection.execute(
        """update runs set picked_search_id = null where picked_search_id is not null
               and (picked_search_id, run_id) not in (select search_id, run_id from search_runs);
           delete from peptide_places
           where peptide_key not in (select distinct peptide_key from match_evidence);
           delete from match_genes where proteins not in (
               select distinct proteins from matches where not is_decoy and proteins is not null)"""
    )
    drop_unused_samples(connection)
    return {kind: before[kind] - left for kind, left in _sizes(connection).items()}


def _remove_fingerprints(connection: DuckDBPyConnection, ids: Sequence[int]) -> dict[str, int]:
    source = "fingerprint_id, fingerprint_id from fingerprints"
    chosen = f"fingerprint_id in ({_ids(connection, 'fingerprint', source, ids)})"
    rows.retire_ids(connection, "fingerprints", "fingerprint_id")
    cascade.delete(connection, "fingerprints", chosen)
    return {"fingerprints": len(set(ids))}


def _pick(connection: DuckDBPyConnection, search_id: int | None, runs: Sequence[str]) -> int:
    if search_id is None:
        source, kind = "name, run_id from runs", "run"
    else:
        _ids(connection, "search", "search_id, search_id from searches", [search_id])
        source = f"""name, run_id from runs join search_runs using (run_id)
                     where search_id = {int(search_id)}"""
        kind = f"run, in search {search_id},"
    names = runs or [name for name, _ in connection.execute(f"select {source}").fetchall()]
    connection.execute(
        f"""update runs set picked_search_id = {"null" if search_id is None else int(search_id)}
            where run_id in ({_ids(connection, kind, source, names)})"""
    )
    return len(set(names))


def _ids(connection: DuckDBPyConnection, kind: str, source: str, names: Sequence[object]) -> str:
    """The ids of these names as an SQL list. 0 is no row's id, and keeps it from being empty."""
    known = dict(connection.execute(f"select {source} order by 2").fetchall())
    for name in names:
        if name not in known:
            raise not_in_store(kind, name, known)
    return ", ".join(["0", *(str(known[name]) for name in names)])


def _sizes(connection: DuckDBPyConnection) -> dict[str, int]:
    return {
        table: connection.execute(f"select count(*) from {table}").fetchall()[0][0]
        for table in ("experiments", "runs", "searches", "matches")
    }

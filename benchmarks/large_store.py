"""Grow a store of real results to any size, and time its reports and an added run.

    python benchmarks/large_store.py real.duckdb large.duckdb --runs 1000 --matches 20000 \
        --add run.mgf --fasta proteins.fasta

Each new run draws its matches from the real ones. To have as many peptides as a large study, each
draw falls in one of --variety pools, which respells two residues and moves it to other proteins.
Past the first 30 runs, which hold most such peptides, runs are copies of those. Only five peaks of
a spectrum are kept. A large store that exists already is only timed.
"""

import argparse
import resource
import shutil
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb import Store
from ptmdb.catalogue.entries import stored_entries
from ptmdb.findings import evidence, refresh
from ptmdb.store import rows
from ptmdb.store.creation import change

RUNS_PER_SEARCH = 10
DRAWN_SEARCHES = 3
SHIFT_TABLES = ("match_shifts", "shift_sites", "runner_ups")
REPORTS = ("shifts", "matrix", "sites", "substitutions", "proteins", "methods")
SEARCH = """
    create or replace temp table new_runs as
    select {run} + i as run_id, {sample} + i as sample_id from range({runs}) as numbers(i);
    insert into searches select * replace ({search} as search_id) from searches where search_id = 1;
    insert into fixed_modifications
    select * replace ({search} as search_id) from fixed_modifications where search_id = 1;
    insert into experiments values ({experiment}, 'study {search}');
    insert into samples by name
    select sample_id, {experiment} as experiment_id, 'sample ' || run_id as name,
        'condition ' || run_id % 2 as condition
    from new_runs;
    insert into runs by name
    select run_id, sample_id, 'run ' || run_id as name, '' as path, 'generated' as format,
        'generated ' || run_id as content_hash, {matches} as spectra, '{{}}' as left_out
    from new_runs;
    insert into search_runs by name
    select {search} as search_id, new_runs.run_id, model.* exclude (search_id, run_id)
    from new_runs, (from search_runs order by search_id, run_id limit 1) as model;
"""
DRAWS = """
    create or replace temp table draws as
    select {psm} + i as new_id, {spectrum} + i as new_spectrum, {run} + i // {matches} as new_run,
        (1 + hash({psm} + i) % {real})::bigint as psm_id,
        (hash({psm} + i, 1) % {variety})::int as pool
    from range({runs} * {matches}) as numbers(i);
    insert into spectra by name
    select s.* replace (new_spectrum as spectrum_id, new_run as run_id, 'scan ' || new_id as title)
    from draws join (from matches where psm_id <= {real}) using (psm_id)
    join (
        select * replace (mz[:5] as mz, intensity[:5] as intensity) from spectra where run_id in (
            select run_id from search_runs where search_id = 1)
    ) as s using (spectrum_id)
    order by new_id;
    insert into matches by name
    select m.* replace (
        new_id as psm_id, {search} as search_id, new_run as run_id, new_spectrum as spectrum_id,
        sequence[:2] || letters[1 + pool % 17] || letters[1 + pool // 17 % 17] || sequence[5:]
            as sequence
    )
    from draws join (from matches where psm_id <= {real}) as m using (psm_id),
        (select 'ADEFGHLMNPQSTVWYC' as letters)
    order by new_id;
    insert into match_proteins
    select new_id, 1 + (protein_id + 97 * pool) % {proteins}, start
    from draws join (from match_proteins where psm_id <= {real}) using (psm_id) order by all;
"""
DETAILS = """
    insert into {table} select d.* replace (new_id as psm_id)
    from draws join (from {table} where psm_id <= {real}) as d using (psm_id) order by all
"""
IDS = {"search": "searches", "experiment": "experiments", "sample": "samples", "run": "runs"}
IDS |= {"psm": "matches", "spectrum": "spectra"}


def add_search(connection: DuckDBPyConnection, runs: int, matches: int) -> dict[str, int]:
    """Add a search with empty runs, and return the first free ids as they were."""
    ids = {name: rows.next_id(connection, table, f"{name}_id") for name, table in IDS.items()}
    connection.execute(SEARCH.format(runs=runs, matches=matches, **ids))
    return ids


def draw(connection: DuckDBPyConnection, runs: int, **sizes: int) -> dict[str, int]:
    ids = add_search(connection, runs, sizes["matches"])
    sizes["proteins"] = rows.next_id(connection, "proteins", "protein_id") - 1
    connection.execute(DRAWS.format(runs=runs, **ids, **sizes))
    for table in SHIFT_TABLES:
        connection.execute(DETAILS.format(table=table, **sizes))
    evidence.summarise(connection, ids["search"], stored_entries(connection))
    return ids


def copy(connection: DuckDBPyConnection, model: dict[str, int], matches: int) -> None:
    """Add a search that equals an earlier one, with what was derived from that."""
    ids = add_search(connection, RUNS_PER_SEARCH, matches)
    for table in ("spectra", "matches", "match_proteins", *SHIFT_TABLES, *evidence.TABLES):
        own = [name for name in IDS if f"{name}_id" in connection.table(table).columns]
        moved = ", ".join(f"{n}_id + {ids[n] - model[n]} as {n}_id" for n in own)
        last = model[own[-1]] + RUNS_PER_SEARCH * (1 if own[-1] == "run" else matches) - 1
        connection.execute(
            f"""insert into {table} select * replace ({moved}) from {table}
                where {own[-1]}_id between {model[own[-1]]} and {last}"""
        )


def grow(path: Path, runs: int, matches: int, variety: int) -> None:
    """Each search is a transaction of its own, as one for all would hold them in memory."""
    real = Store(path).sql("select max(psm_id) from matches")[0][0].as_py()
    models: list[dict[str, int]] = []
    for number, done in enumerate(range(0, runs, RUNS_PER_SEARCH)):
        size = min(RUNS_PER_SEARCH, runs - done)
        if number < DRAWN_SEARCHES or size < RUNS_PER_SEARCH:
            fill = partial(draw, runs=size, matches=matches, variety=variety, real=real)
            models.append(change(path, fill))
        else:
            change(path, partial(copy, model=models[number % DRAWN_SEARCHES], matches=matches))
    change(path, refresh.update)


def timed(name: str, work: Callable[[], object]) -> None:
    start, cpu = time.perf_counter(), time.process_time()
    work()
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{name:<44}{seconds:8.2f} s{cpu:8.2f} s of CPU{peak:6.1f} GB so far", flush=True)


def measure(store: Store) -> None:
    for name in REPORTS:
        timed(f"report {name}", partial(store.report, name))
    timed("list runs", partial(store.contents, "runs"))
    studies = store.contents()["experiment"].to_pylist()[-2:]
    for name in REPORTS[:-1]:
        timed(f"report {name}, two experiments", partial(store.report, name, experiment=studies))
        timed(f"report {name}, q-value 0.05", partial(store.report, name, q_value=0.05))
    for by in ("shift", "site"):
        compare = partial(store.compare, "condition 0", "condition 1", by=by, experiment=studies)
        timed(f"compare two experiments' samples by {by}", compare)
    timed("the best 200 matches of a peak", partial(store.select, {"peak_id": 1}, limit=200))
    timed("the store-wide part of a commit", partial(change, store.path, refresh.update))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real", type=Path, help="a store of one search")
    parser.add_argument("large", type=Path)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--matches", type=int, default=20_000, help="in each run")
    parser.add_argument("--variety", type=int, default=100, help="at most 289")
    parser.add_argument("--add", type=Path, help="a run that neither store holds")
    parser.add_argument("--fasta", type=Path, help="the proteins of the real search")
    args = parser.parse_args()
    if args.add and not args.fasta:
        parser.error("--add needs --fasta")
    if not args.large.exists():
        shutil.copy(args.real, args.large)
        timed("generating", partial(grow, args.large, args.runs, args.matches, args.variety))
        print("Run this again for the memory of the reports alone.")
    store = Store(args.large)
    matches = store.sql("select count(*) from matches")[0][0].as_py()
    print(f"{matches:,} matches, {args.large.stat().st_size / matches:.0f} bytes each")
    measure(store)
    if args.add:
        with tempfile.TemporaryDirectory() as folder:
            small = Store(shutil.copy(args.real, folder))
            for name, target in (("real", small), ("large", store)):
                # A first search builds the index of the proteins, which is no part of this.
                for is_timed in (False, True):
                    search = partial(
                        target.search, [args.add], fasta=[args.fasta], experiment="added"
                    )
                    timed(f"adding a run to the {name} store", search) if is_timed else search()
                    target.remove(experiment="added")


if __name__ == "__main__":
    main()

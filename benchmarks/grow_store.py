"""Grow a store of one experiment to any size, for `large_store.py` and `pages.py` to time.

    python benchmarks/grow_store.py small.duckdb large.duckdb --runs 762

Each new experiment repeats the runs of the first, with their features and quantities, but with five
peaks of a spectrum, three points of a feature and no runner-ups. To have as many peptides as a big
study, it falls in one of --variety pools, which respells two residues of each peptide and moves it
to other proteins. False matches do not recur: in the derived tables, each experiment gives decoys,
matches that were not accepted and 1% of the rest new peptides, and new masses if they have no name.
"""

import argparse
import shutil
from functools import partial
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from ptmdb.findings import evidence, quantities, refresh
from ptmdb.store import rows
from ptmdb.store.connection import reading
from ptmdb.store.creation import change

IDS = {"search": "searches", "experiment": "experiments", "sample": "samples", "run": "runs"}
IDS |= {"spectrum": "spectra", "feature": "features", "psm": "matches"}
TABLES = (*IDS.values(), "fixed_modifications", "search_runs", "match_proteins", "match_shifts")
TABLES += ("quantified_runs", "quantified_features", *evidence.TABLES)
POOL = """
    update own_matches set sequence = sequence[:2] || '{letters}' || sequence[5:];
    create temp table keys as
    select distinct e.peptide_key as old, key_of_peptide(sequence, e.is_decoy) as new
    from own_match_evidence as e join own_matches using (psm_id);
    -- A peptide moves to a longer protein, so that its start is still inside.
    create temp table moves as
    select protein_id as old, lead(protein_id, {pool}, protein_id)
        over (order by length(sequence), protein_id) as new
    from proteins;
    update own_match_proteins set protein_id = new from moves where protein_id = old;
    update own_match_evidence set form_key = hash(form_key, {pool}) >> 1;
    create temp table own_places as
    select distinct database_id, keys.new as peptide_key, moves.new as protein_id, start, length
    from peptide_places join keys on peptide_key = keys.old join moves on protein_id = moves.old;
    insert into peptide_places from own_places except from peptide_places
"""
IS_FALSE = "(is_decoy or q_value > 0.01 or hash(peptide_key, {number}) % 100 = 0)"
NEW_KEY = "(hash(peptide_key, {number}) >> 1)::bigint"
NEW_PLACES = f"""
    insert into peptide_places select * replace ({NEW_KEY} as peptide_key) from own_places
    where peptide_key in (select peptide_key from own_match_evidence where {IS_FALSE})
"""
STEPS = f"if({IS_FALSE} and mass_key & 15 > 0, (hash(psm_id, {{number}}) % 4001)::int - 2000, 0)"
OTHER_MASS = {
    "peptide_key": f"if({IS_FALSE}, {NEW_KEY}, peptide_key)",
    "mass": f"mass + {STEPS} * 0.00025 * (1 << (mass_key & 15))",
    "mass_key": f"mass_key + {STEPS} * 16",
}
# What differs between the experiments of a pool, beside the ids.
CHANGED = {
    "experiments": {"name": "'study {number}'"},
    "samples": {"name": "name || ' {number}'"},
    "runs": {"name": "name || ' {number}'", "content_hash": "content_hash || ' {number}'"},
    "match_evidence": {
        "peptide_key": OTHER_MASS["peptide_key"],
        "form_key": f"if({IS_FALSE}, hash(form_key, {{number}}) >> 1, form_key)",
    },
    "shift_evidence": OTHER_MASS,
    "null_shifts": {name: sql.replace(IS_FALSE, "true") for name, sql in OTHER_MASS.items()},
}
SHORTENED = {
    "spectra": "replace ([mz[i] for i in [1, 2, 3, 4, 5]] as mz, "
    "[intensity[i] for i in [1, 2, 3, 4, 5]] as intensity)",
    "features": "replace ([profile[i] for i in [1, 2, 2]] as profile)",
}


def add_pool(
    connection: DuckDBPyConnection, pool: int, numbers: list[int], sizes: dict[str, int]
) -> None:
    """Add the experiments with these numbers. `sizes` are the highest ids of the first."""
    for table in TABLES:
        key = next(name for name in connection.table(table).columns if name in sizes)
        connection.execute(
            f"""create temp table own_{table} as
                select * {SHORTENED.get(table, "")} from {table} where {key} <= {sizes[key]}"""
        )
    letters = "".join("ADEFGHLMNPQSTVWYC"[place] for place in divmod(pool, 17))
    connection.execute(POOL.format(pool=pool, letters=letters))
    for table in ("match_evidence", "shift_evidence"):
        connection.execute(
            f"update own_{table} set peptide_key = new from keys where peptide_key = old"
        )
    for number in numbers:
        connection.execute(NEW_PLACES.format(number=number))
        for table in TABLES:
            values = ", ".join(
                f"{name} + {number * sizes[name]}"
                if name in sizes
                else CHANGED.get(table, {}).get(name, name).format(number=number)
                for name in connection.table(table).columns
            )
            connection.execute(f"insert into {table} select {values} from own_{table}")


def finish(connection: DuckDBPyConnection) -> None:
    """Derive the store-wide findings, and take the copied quantities to be up to date."""
    refresh.update(connection)
    for runs, state in quantities.outdated(connection):
        run_ids = ", ".join(map(str, runs))
        connection.execute(
            f"update quantified_runs set state = '{state}' where run_id in ({run_ids})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("small", type=Path, help="a store of one experiment")
    parser.add_argument("large", type=Path)
    parser.add_argument("--runs", type=int, default=762)
    parser.add_argument("--variety", type=int, default=8, help="at most 288")
    args = parser.parse_args()
    if args.large.exists():
        parser.error(f"{args.large} exists")
    with reading(args.small) as connection:
        sizes = {f"{n}_id": rows.next_id(connection, t, f"{n}_id") - 1 for n, t in IDS.items()}
    shutil.copy(args.small, args.large)
    numbers = range(1, args.runs // sizes["run_id"])
    for pool, own in enumerate(np.array_split(numbers, args.variety), 1):
        change(args.large, partial(add_pool, pool=pool, numbers=own.tolist(), sizes=sizes))
        print(f"{pool} of {args.variety} pools", flush=True)
    change(args.large, finish)


if __name__ == "__main__":
    main()

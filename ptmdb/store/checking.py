"""Verifying a store: its layout, its checksums, its keys, and that its tables agree."""

import re
from collections.abc import Iterator
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from ptmdb.schema import views
from ptmdb.store import links
from ptmdb.store.connection import reading

_SLICE_ROWS = 10_000_000  # keys that are compared at a time, to stay in a reader's memory
_VIEW = re.compile(r"^create or replace view (\w+)", re.MULTILINE | re.IGNORECASE)
_RUN_SPANS = """(
    select run_id, count(*) as held, min(spectrum_id) as low, max(spectrum_id) as high
    from spectra group by run_id
)"""
# What is wrong, and the rows that it is wrong with.
_RULES = {
    "runs whose spectra are not all there, in one sequence": f"""
        runs left join {_RUN_SPANS} using (run_id)
        where spectra != coalesce(held, 0) or high - low + 1 != held""",
    "spectra with unequal numbers of masses and heights": "spectra where len(mz) != len(intensity)",
    "matches to a spectrum of another run": f"""
        matches join {_RUN_SPANS} using (run_id) where spectrum_id not between low and high""",
    "matches with a q-value or a PEP outside 0 to 1": """
        matches where q_value not between 0 and 1 or pep not between 0 and 1""",
    "runs with no search": "runs anti join search_runs using (run_id)",
    "searches with no run": "searches anti join search_runs using (search_id)",
    "runs whose picked search did not search them": """
        runs anti join search_runs as s on s.run_id = runs.run_id and search_id = picked_search_id
        where picked_search_id is not null""",
    "protein databases with gaps in their list": """(
        select database_id from database_proteins group by all having count(*) != max(position)
    )""",
    "searched runs whose findings do not count their accepted matches": """
        search_runs
        left join run_summaries using (search_id, run_id)
        left join (
            select search_id, run_id, count(*) as accepted from matches
            where rank = 1 and not is_decoy and q_value <= accepted_q() group by all
        ) using (search_id, run_id)
        left join (
            select search_id, run_id, count(*) as counted from match_evidence
            where not is_decoy and q_value <= accepted_q() group by all
        ) using (search_id, run_id)
        where psms is distinct from coalesce(accepted, 0) or psms != coalesce(counted, 0)""",
}


def problems(path: Path) -> list[str]:
    """One sentence for each fault. Each stage relies on the one before it."""
    with reading(path) as connection:
        for stage in (_layout, _blocks, _contents):
            if found := list(stage(connection)):
                return found
    return []


def _layout(connection: DuckDBPyConnection) -> Iterator[str]:
    wanted = {
        name: ", ".join(f'"{column.name}"' for column in table.columns)
        for name, table in links.TABLES.items()
    }
    wanted |= dict.fromkeys(_VIEW.findall("\n".join(views.create_statements())), "*")
    for name, columns in wanted.items():
        try:
            connection.execute(f"describe select {columns} from {name}")
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            yield f"{name} is missing or was altered: {_cause(error)}."


def _blocks(connection: DuckDBPyConnection) -> Iterator[str]:
    """DuckDB verifies the checksum of each block that it reads, so read every value."""
    for name in links.TABLES:
        try:
            connection.execute(f"select bit_xor(hash(columns(*))) from {name}").fetchall()
        except (duckdb.IOException, duckdb.SerializationException) as error:
            yield f"{name} cannot be read: {_cause(error)}."


def _contents(connection: DuckDBPyConnection) -> Iterator[str]:
    sizes = {name: _count(connection, name) for name in links.TABLES}
    for name in filter(sizes.get, links.TABLES):
        if key := ", ".join(f'"{column}"' for column in links.key_of(name)):
            repeats = sum(
                _count(
                    connection,
                    f"(select 1 from {name} where hash({key}) {part} "
                    f"group by {key} having count(*) > 1)",
                )
                for part in _slices(sizes[name])
            )
            if repeats:
                yield f"{name}: keys that occur more than once: {repeats:,}."
        for link in links.links_of(name):
            ours, theirs = (
                ", ".join(f'"{column}"' for column in columns)
                for columns in (link.columns, links.key_of(link.parent))
            )
            orphans = sum(
                _count(
                    connection,
                    f"""(select {ours} from {name}
                         where "{link.columns[0]}" is not null and hash({ours}) {part}) as child
                        anti join (select {theirs} from {link.parent} where hash({theirs}) {part})
                            as parent({ours}) using ({ours})""",
                )
                for part in _slices(sizes[link.parent])
            )
            if orphans:
                yield f"{name}: rows that refer to a missing row of {link.parent}: {orphans:,}."
    for fault, source in _RULES.items():
        if count := _count(connection, source):
            yield f"{fault[0].upper()}{fault[1:]}: {count:,}."


def _slices(size: int) -> list[str]:
    parts = size // _SLICE_ROWS + 1
    return [f"% {parts} = {part}" for part in range(parts)]


def _count(connection: DuckDBPyConnection, source: str) -> int:
    return int(connection.execute(f"select count(*) from {source}").fetchall()[0][0])


def _cause(error: Exception) -> str:
    return str(error).partition("\n")[0].rstrip(".!")

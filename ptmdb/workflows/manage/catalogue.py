"""Editing the user's own catalogue entries and lists. Each edit names the shift peaks again."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.catalogue import lookup, storage
from ptmdb.catalogue.entries import in_list, stored_entries
from ptmdb.errors import PtmdbError
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source
from ptmdb.seeds.reference import Modification, Site
from ptmdb.store import rows
from ptmdb.workflows.commit import Changed, Written, commit

_HEAVIEST = 20_000.0  # Da
# Which residues a shift peak prefers, when it becomes an entry. These are judgements.
_LEAST_SHARE = 0.15  # of its shifts, on each such residue
_LEAST_ENRICHMENT = 2  # over that residue's background
_LEAST_TOTAL_SHARE = 0.5  # on all of them together; with less, the entry may sit anywhere


def add_entry(store: Path, name: str, formula: str | None, mass: float | None, sites: str) -> str:
    """Add an entry of the user's, creating the store if needed. Returns the name it goes by."""
    entry = _own_entry(name, formula, mass, sites)
    return commit(store, lambda db: Written(_add(db, entry), Changed.NAMES), may_create=True)


def add_shift_peak(store: Path, peak_id: int, name: str | None, formula: str | None) -> str:
    """Add a shift peak as an entry, or without a name as an artefact. Returns its name."""
    return commit(
        store, lambda db: Written(_add(db, _peak_entry(db, peak_id, name, formula)), Changed.NAMES)
    )


def forget(store: Path, name: str) -> None:
    """Remove a list, or else a user's entry, of this name."""
    commit(store, lambda db: _forget(db, name))


def save_list(store: Path, name: str, items: Sequence[str], file: Path | None) -> int:
    """Save the items, and those of a file, as a list. Returns the number of its entries."""
    placed = [("", item) for item in items] + (_read_list(file) if file is not None else [])
    return commit(
        store, lambda db: Written(_save_list(db, name, placed), Changed.NAMES), may_create=True
    )


def name_from(store: Path, name: str | None) -> None:
    """Take names only from this list and the user's entries, or with None from everything."""
    commit(store, lambda db: _name_from(db, name))


def _own_entry(
    name: str, formula: str | None, mass: float | None, sites: str, *, is_artefact: bool = False
) -> Modification:
    """A user's entry, checked. Without sites it can sit anywhere."""
    name = name.strip()
    if not name or "@" in name or not name.isprintable():
        raise PtmdbError(f"{name!r} cannot be a modification's name. Use plain text without @.")
    if formula is not None:
        formula, exact = lookup.parse_formula(formula)
        if mass is not None and abs(mass - exact) > 0.01:
            raise PtmdbError(f"{formula} weighs {exact:.4f}, not {mass:g}. Give only one of them.")
        mass = exact
    if mass is None or not math.isfinite(mass) or not 0.001 < abs(mass) < _HEAVIEST:
        raise PtmdbError(f"{name} needs a formula, or a mass other than 0 in Da, such as 42.0106.")
    kind = "Artefact" if is_artefact else "Other"
    places = lookup.parse_sites(sites, kind) or [Site("", "anywhere", kind, True, ())]
    return Modification("user", f"USER:{name}", name, "", float(mass), formula or "", tuple(places))


def _add(connection: DuckDBPyConnection, entry: Modification) -> str:
    """Store a user's entry in place of any earlier one of its name. Returns the name it goes by."""
    for known in stored_entries(connection):
        if known.source != "user" and known.name.casefold() == entry.name.casefold():
            if abs(known.mass - entry.mass) > 0.001:
                raise PtmdbError(
                    f"{known.name} is already in the catalogue, with the mass {known.mass:+.4f}. "
                    "Choose another name."
                )
            entry = replace(entry, name=known.name, mass=known.mass, formula=known.formula)
    storage.add(connection, [entry])
    modifications, representing = storage.load(connection)
    index = [one.accession for one in modifications].index(entry.accession)
    return modifications[representing[index]].name


def _peak_entry(
    connection: DuckDBPyConnection, peak_id: int, name: str | None, formula: str | None
) -> Modification:
    """An entry for a shift peak, on the residues that it prefers; without a name, an artefact."""
    query = f"select mass, tolerance, terminus from peaks where peak_id = {int(peak_id)}"
    found = connection.execute(query).fetchone()
    if found is None:
        raise PtmdbError(
            f"The store has no peak {peak_id}. `ptmdb report STORE shifts` lists them."
        )
    mass, tolerance, terminus = found
    if name is None:
        return _own_entry(f"Artefact {mass:+.3f}", None, mass, "", is_artefact=True)
    preferred = connection.execute(
        f"""select string_agg(residue, ',' order by residue) from peak_residues
            where peak_id = {int(peak_id)}
                and share >= greatest({_LEAST_SHARE}, {_LEAST_ENRICHMENT} * background)
            having sum(share) >= {_LEAST_TOTAL_SHARE}"""
    ).fetchone()
    entry = _own_entry(name, formula, None if formula else mass, terminus or (preferred or [""])[0])
    query = "select distinct mass from fixed_modifications"  # which a formula may stand in place of
    masses = [mass + fixed for (fixed,) in [(0.0,), *connection.execute(query).fetchall()]]
    if all(abs(entry.mass - one) > tolerance for one in masses):
        raise PtmdbError(
            f"{entry.formula} weighs {entry.mass:+.4f}, and the peak {mass:+.4f} "
            f"± {tolerance:.4f}. Give another formula, or none."
        )
    return entry


def _forget(connection: DuckDBPyConnection, name: str) -> Written[None]:
    named = {"name": [name]}
    is_listed = "where list_name in (select name from incoming)"
    if not rows.consume(connection, f"delete from list_items {is_listed}", named)[0][0]:
        modifications, _ = storage.load(connection)
        kept = [one for one in modifications if one.accession != f"USER:{name}"]
        if len(kept) == len(modifications):
            raise PtmdbError(f"The store has no list or entry of yours named {name!r}.")
        storage.save(connection, kept)
    connection.execute(
        """delete from list_items where accession not in (select accession from modifications);
           delete from naming_list where list_name not in (select list_name from list_items)"""
    )
    return Written(None, Changed.NAMES)


def _read_list(path: Path) -> list[tuple[str, str]]:
    """The items of a file, one a line, each with its place for messages. `#` starts a comment."""
    lines = enumerate((line.strip().strip('"') for line in decoding.lines(Source.of(path))), 1)
    return [(f"{path}, line {number}: ", line) for number, line in lines if line[:1] not in "#"]


def _save_list(connection: DuckDBPyConnection, name: str, items: Sequence[tuple[str, str]]) -> int:
    """Save a list in place of any of that name. Returns the number of its entries."""
    if not (name.strip() and items):
        raise PtmdbError("A list needs a name and modifications, such as Oxidation@M Phospho.")
    catalogue = stored_entries(connection)
    records = []
    for place, item in items:
        try:
            entry, sites = lookup.resolve(catalogue, item)
        except PtmdbError as error:
            raise PtmdbError(f"{place}{error}") from None
        listed = {"list_name": name, "accession": entry.accession, "mass": entry.mass}
        records += [{**listed, "site": site} for site in sites]
    query = "delete from list_items where list_name in (select name from incoming)"
    rows.consume(connection, query, {"name": [name]})
    rows.insert_records(connection, "list_items", records)
    return len({record["accession"] for record in records})


def _name_from(connection: DuckDBPyConnection, name: str | None) -> Written[None]:
    connection.execute("delete from naming_list")
    if name is not None:
        in_list(connection, [], name)  # refuses a list that is not there
        rows.insert_row(connection, "naming_list", {"list_name": name})
    return Written(None, Changed.NAMES)

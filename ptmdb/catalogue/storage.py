"""The catalogue's rows in a store."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.merging import representatives
from ptmdb.seeds.reference import Modification, Site, uncharged
from ptmdb.store import rows

_TABLES = ("neutral_losses", "modification_sites", "modifications")
_SITES = """
    select modification_id, coalesce(residue, ''), position, classification, is_common, losses
    from modification_sites
    left join (
        select site_id, list_sort(list(mass)) as losses from neutral_losses group by site_id
    ) using (site_id)
    order by site_id
"""


def load(connection: DuckDBPyConnection) -> tuple[list[Modification], list[int]]:
    """Every stored modification, and for each the index of the one that represents it."""
    sites: dict[int, list[Site]] = defaultdict(list)
    for owner, residue, position, kind, is_common, losses in connection.execute(_SITES).fetchall():
        sites[owner].append(Site(residue, position, kind, is_common, tuple(losses or ())))
    stored = connection.execute(
        """select source, accession, name, description, mass, coalesce(formula, ''),
                  modification_id, entry_id
           from modifications order by modification_id"""
    ).fetchall()
    modifications = [
        Modification(source, accession, name, description, mass, formula, tuple(sites[number]))
        for source, accession, name, description, mass, formula, number, _ in stored
    ]
    return modifications, [row[7] - 1 for row in stored]


def save(connection: DuckDBPyConnection, modifications: Sequence[Modification]) -> None:
    """Make these the store's modifications, numbered from 1."""
    for table in _TABLES:
        connection.execute(f"delete from {table}")
    names = [field.name for field in fields(Modification) if field.name != "sites"]
    rows.insert(
        connection,
        "modifications",
        {
            "modification_id": range(1, len(modifications) + 1),
            "entry_id": [index + 1 for index in representatives(modifications)],
            **{name: [getattr(entry, name) for entry in modifications] for name in names},
            "formula": [entry.formula or None for entry in modifications],
        },
    )
    sites = [(owner, site) for owner, entry in enumerate(modifications, 1) for site in entry.sites]
    rows.insert(
        connection,
        "modification_sites",
        {
            "site_id": range(1, len(sites) + 1),
            "modification_id": [owner for owner, _ in sites],
            "residue": [site.residue or None for _, site in sites],
            "position": [site.position for _, site in sites],
            "classification": [site.classification for _, site in sites],
            "is_common": [site.is_common for _, site in sites],
        },
    )
    losses = [(i, mass) for i, (_, site) in enumerate(sites, 1) for mass in site.neutral_losses]
    rows.insert(
        connection,
        "neutral_losses",
        {"site_id": [site for site, _ in losses], "mass": [mass for _, mass in losses]},
    )


def add(connection: DuckDBPyConnection, modifications: Sequence[Modification]) -> int:
    """Add modifications, each in place of any with its accession. Returns how many are new.

    None is ever dropped, since stored matches and lists refer to them.
    """
    stored, _ = load(connection)
    incoming = {entry.accession: entry for entry in modifications}
    known = {entry.accession for entry in stored}
    new = [entry for entry in modifications if entry.accession not in known]
    save(connection, [incoming.get(entry.accession, entry) for entry in stored] + new)
    return len(new)


def correct_charged(connection: DuckDBPyConnection) -> None:
    """Give the charged residues that an older store took from RESID or UniProt their neutral mass.

    The known sites and the items of lists that had the ion's mass follow.
    """
    stored, _ = load(connection)
    corrected = [uncharged(m) if m.source in ("RESID", "UniProt") else m for m in stored]
    masses = {old.mass: new.mass for old, new in zip(stored, corrected, strict=True) if old != new}
    if masses:
        save(connection, corrected)
        rows.stage(connection, "charged", {"ion": list(masses), "neutral": list(masses.values())})
        connection.execute(
            """update known_sites set mass = neutral from charged where mass = ion;
               update list_items set mass = neutral from charged
               where mass = ion and regexp_matches(accession, '^(RESID:|PTM-)')"""
        )

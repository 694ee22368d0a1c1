"""Making a new store, which appears complete or not at all."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.schema import migrations, views
from ptmdb.seeds import reference
from ptmdb.store import rows, tags
from ptmdb.store.connection import creating


def check_creatable(path: Path) -> None:
    """Raise PtmdbError if a new store cannot be put at this path."""
    target = path.resolve()
    if not target.parent.is_dir():
        raise PtmdbError(
            f"Cannot create {path}: there is no folder {target.parent}. Make it first."
        )
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise PtmdbError(f"Cannot create {path}: its folder is read-only. Choose another folder.")
    log = target.with_name(f"{target.name}.wal")
    if log.exists() and not target.exists():  # DuckDB would replay it into the new store
        raise PtmdbError(
            f"Cannot create {path}: {log} is left from an earlier store of that name. "
            "Delete it, or choose another name."
        )


def create(path: Path, fill: Callable[[DuckDBPyConnection], int]) -> int | None:
    """Build a store, let `fill` write to it, and move it into place.

    Returns what `fill` returned, or None if another process created the store meanwhile.
    """
    check_creatable(path)
    target = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".ptmdb-", dir=target.parent) as folder:
        draft = Path(folder) / target.name
        with creating(draft) as connection:
            _lay_out(connection)
            result = fill(connection)
        return result if _publish(draft, target) else None


def _publish(draft: Path, target: Path) -> bool:
    try:
        os.link(draft, target)  # unlike a rename, this never replaces a file
    except OSError:
        if target.exists():
            return False
        draft.rename(target)  # a file system without hard links
    return True


def _lay_out(connection: DuckDBPyConnection) -> None:
    from ptmdb.schema import tables  # imports SQLAlchemy

    for statement in tables.create_statements() + views.create_statements():
        connection.execute(statement)
    rows.insert_row(connection, "store_format", {"ptmdb_format": migrations.current_format()})
    tags.add_spellings(connection)
    _add_modifications(connection, reference.unimod() + reference.resid())


def _add_modifications(
    connection: DuckDBPyConnection, entries: list[reference.Modification]
) -> None:
    names = [field.name for field in fields(reference.Modification) if field.name != "sites"]
    rows.insert(
        connection,
        "modifications",
        {
            "modification_id": range(1, len(entries) + 1),
            **{name: [getattr(entry, name) for entry in entries] for name in names},
        },
    )
    sites = [(owner, site) for owner, entry in enumerate(entries, 1) for site in entry.sites]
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

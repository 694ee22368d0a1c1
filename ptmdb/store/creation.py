"""Changing a store in one transaction, or creating one, which appears whole or not at all."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import duckdb
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.schema import migrations, views
from ptmdb.store import backups, drafts, rows, tags
from ptmdb.store.connection import creating, peeking, stored_format, writing

Result = TypeVar("Result")
_DRAFT_CACHE = "32MB"
Transaction = AbstractContextManager[DuckDBPyConnection]


class _OvertakenError(Exception):
    """Another process created the store while this one's draft was written."""


def check_creatable(path: Path) -> None:
    """Raise PtmdbError if a new store cannot be put at this path."""
    target = path.resolve()
    if not target.parent.is_dir():
        raise PtmdbError(
            f"Cannot create {path}: there is no folder {target.parent}. Make it first."
        )
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise PtmdbError(f"Cannot create {path}: its folder is read-only. Choose another folder.")
    log = backups.log_of(target)
    if log.exists() and not target.exists():  # DuckDB would replay it into the new store
        raise PtmdbError(
            f"Cannot create {path}: {log} is left from an earlier store of that name. "
            "Delete it, or choose another name."
        )


def check_writable(path: Path) -> None:
    """Raise PtmdbError, before any long work, if the store cannot be written. Changes nothing."""
    if not path.exists():
        check_creatable(path)
        return
    with peeking(path) as connection:
        stored_format(connection, path)
    # DuckDB keeps its write-ahead log beside the file.
    if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
        raise PtmdbError(
            f"Cannot write {path}: it or its folder is read-only. Allow writing, or use a copy."
        )


def change(
    path: Path,
    edit: Callable[[DuckDBPyConnection], Result],
    seed: Callable[[DuckDBPyConnection], None] | None = None,
    begun: Transaction | None = None,
) -> Result:
    """Let `edit` change a store in one transaction, and return what it returns.

    With `seed`, a missing store is created, and `seed` writes its first rows before `edit` runs.
    `begun` is a transaction to go on with, from `drafted` or `opened`. If another process creates
    the store first, `edit` runs again, on that store.
    """
    if begun is None and seed is not None and not path.exists():
        begun = drafted(path, seed)
    if begun is not None:
        with suppress(_OvertakenError), begun as connection:
            return edit(connection)
    with opened(path) as connection:
        return edit(connection)


@contextmanager
def opened(path: Path) -> Iterator[DuckDBPyConnection]:
    """A transaction on a store that exists."""
    if not path.exists():
        raise PtmdbError(f"There is no store at {path}. `ptmdb search` creates one.")
    check_writable(path)
    drafts.sweep(path.resolve().parent)
    with writing(path) as connection:
        yield connection


@contextmanager
def drafted(path: Path, seed: Callable[[DuckDBPyConnection], None]) -> Iterator[DuckDBPyConnection]:
    """A transaction on a new store, which nobody else sees until `change` moves it into place."""
    check_creatable(path)
    target = path.resolve()
    with drafts.draft_folder(target.parent) as folder:
        draft = folder / "store.duckdb"
        with creating(draft, target) as connection:
            _lay_out(connection)
            seed(connection)
            yield connection
        if not drafts.publish(draft, target):
            raise _OvertakenError


def flush_draft(connection: DuckDBPyConnection) -> None:
    """Move a `drafted` store's rows from memory to its file, and go on in a new transaction."""
    connection.execute("set checkpoint_threshold = '1KB'")  # a draft needs no log
    connection.commit()
    ((usual,),) = connection.execute("select current_setting('memory_limit')").fetchall()
    with suppress(duckdb.OutOfMemoryException):  # DuckDB empties its cache only to meet a limit
        connection.execute(f"set memory_limit = '{_DRAFT_CACHE}'")
    connection.execute(f"set memory_limit = '{usual}'")
    connection.begin()


def _lay_out(connection: DuckDBPyConnection) -> None:
    from ptmdb.schema import tables  # imports SQLAlchemy

    for statement in (*tables.create_statements(), *views.create_statements()):
        connection.execute(statement)
    rows.insert_row(connection, "store_format", {"ptmdb_format": migrations.current_format()})
    tags.add_spellings(connection)

"""Short-lived connections to a store.

DuckDB lets in one writing process or any number of reading ones, so every connection is closed
as soon as its job is done, and waits its turn while another process has the file.
"""

import logging
import os
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.schema import migrations
from ptmdb.store import backups, migration

READ_WAIT_SECONDS = 120.0
WRITE_WAIT_SECONDS = 900.0  # long, as a writer that gives up loses a finished search
READ_MEMORY_BYTES = 3 * 10**9

_Config = dict[str, str | bool | int | float | list[str]]
_OFFLINE: _Config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_WRITER: _Config = {
    **_OFFLINE,
    "storage_compatibility_version": "v1.5.0",
    "max_vacuum_tasks": 0,  # merging row groups would rewrite earlier runs' peaks at each search
}
# Readers run users' SQL, which may see the store and nothing else. The order matters here.
_GUARDS = f"""
    set enable_progress_bar = false;
    set temp_directory = '';
    set memory_limit = '{READ_MEMORY_BYTES}B';
    set enable_external_access = false;
    set lock_configuration = true;
"""
# DuckDB's words for a file that is open in another process (POSIX, Windows) or in this one.
_BUSY = ("Conflicting lock", "already open in", "another process", "different configuration")

# Threads share one DuckDB instance with its settings, so the file lock does not keep them apart.
_ONE_WRITER = threading.Lock()
_GUARDING = threading.Lock()
_THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
_KEPT: ContextVar[dict[Path, DuckDBPyConnection] | None] = ContextVar("kept", default=None)


@contextmanager
def limited_to(threads: int | None) -> Iterator[None]:
    """Let the connections made inside use so many threads, in place of one for each core."""
    token = _THREADS.set(threads)
    try:
        yield
    finally:
        _THREADS.reset(token)


@contextmanager
def kept_open() -> Iterator[None]:
    """Let the readers inside share one opening of their store, and its cache.

    Other programs cannot write to it meanwhile. A writer inside closes it first.
    """
    token = _KEPT.set({})
    try:
        yield
    finally:
        _close_kept()
        _KEPT.reset(token)


def _close_kept() -> None:
    while kept := _KEPT.get():
        kept.popitem()[1].close()


def _limit_threads(connection: DuckDBPyConnection) -> None:
    if threads := _THREADS.get():
        connection.execute(f"set threads = {threads:d}")


@contextmanager
def reading(path: Path) -> Iterator[DuckDBPyConnection]:
    """A read-only connection with no access to other files. An older store is migrated first."""
    with peeking(path) as connection:
        if stored_format(connection, path) == migrations.current_format():
            yield connection
            return
    if not os.access(path, os.W_OK):
        raise PtmdbError(
            f"{path} was made by an older ptmdb and is read-only, so it cannot be brought up to "
            "date. Use a copy that you can write to."
        )
    with writing(path):
        pass
    with peeking(path) as connection:
        yield connection


@contextmanager
def peeking(path: Path) -> Iterator[DuckDBPyConnection]:
    """A read-only connection that neither checks the file's format nor migrates it."""
    if not path.exists():
        raise PtmdbError(f"There is no store at {path}. `ptmdb search` creates one.")
    if not path.is_file():
        raise _not_a_store(path)
    with _connected(path, read_only=True) as connection:
        with _GUARDING:
            if connection.execute("select current_setting('lock_configuration')").fetchone() != (
                True,
            ):
                _limit_threads(connection)
                connection.execute(_GUARDS)
        if (kept := _KEPT.get()) is not None and path not in kept:
            kept[path] = _wait_for(path, path, read_only=True)
        yield connection


@contextmanager
def writing(path: Path, *, back_up: bool = True) -> Iterator[DuckDBPyConnection]:
    """One transaction on a store, which an error undoes. An older store is backed up and migrated.

    Opening a file for writing can change it, so check it with `peeking` first.
    """
    _close_kept()  # the writer that has the lock may be waiting for that
    with _ONE_WRITER:
        while True:
            _close_kept()
            with _connected(path, read_only=False) as connection:
                connection.begin()
                found = stored_format(connection, path)
                if found == migrations.current_format() or not back_up:
                    if found < migrations.current_format():
                        migration.migrate(connection, found)
                    yield connection
                    connection.commit()
                    return
            _back_up(path)
            back_up = False


@contextmanager
def creating(draft: Path, path: Path) -> Iterator[DuckDBPyConnection]:
    """One transaction on a new DuckDB file, after which that file alone holds everything.

    Errors name `path`, which the draft is to become.
    """
    with _connected(draft, read_only=False, name=path) as connection:
        connection.begin()
        yield connection
        connection.commit()
        connection.execute("checkpoint")


def stored_format(connection: DuckDBPyConnection, path: Path) -> int:
    """The format of a store. Raises for any other database, and for a format that is too new."""
    try:
        ((found,),) = connection.execute("select max(ptmdb_format) from store_format").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        found = None
    if not isinstance(found, int) or found < 1:
        raise _not_a_store(path)
    if found > migrations.current_format():
        raise PtmdbError(
            f"{path} was made by a newer ptmdb: it has format {found}, and this version reads up "
            f"to {migrations.current_format()}. Upgrade ptmdb."
        )
    return found


def _back_up(path: Path) -> None:
    with peeking(path) as connection:
        found = stored_format(connection, path)
        if found < migrations.current_format():  # another process may have come first
            backup = backups.back_up(path, found)
            logging.getLogger("ptmdb").warning(
                "Bringing %s up to date. It is kept as it was in %s.", path, backup
            )


@contextmanager
def _connected(
    file: Path, *, read_only: bool, name: Path | None = None
) -> Iterator[DuckDBPyConnection]:
    path = name or file
    connection = _wait_for(file, path, read_only=read_only)
    try:
        if not read_only:
            connection.execute("set enable_progress_bar = false")  # it would print on stdout
            _limit_threads(connection)
        yield connection
    except (
        duckdb.IOException,
        duckdb.FatalException,
        duckdb.OutOfMemoryException,
        duckdb.SerializationException,
        duckdb.TransactionException,
    ) as error:
        raise _unusable(path, error, read_only=read_only) from error
    except RuntimeError as error:
        if str(error) == "Query interrupted":  # DuckDB's form of Ctrl-C
            raise KeyboardInterrupt from None
        raise
    finally:
        connection.close()  # rolls back what was not committed


def _wait_for(file: Path, path: Path, *, read_only: bool) -> DuckDBPyConnection:
    patience = READ_WAIT_SECONDS if read_only else WRITE_WAIT_SECONDS
    deadline = time.monotonic() + patience
    # DuckDB would derive the folder for what outgrows memory from the path with its prefix.
    config = _OFFLINE if read_only else _WRITER | {"temp_directory": f"{file.resolve()}.tmp"}
    while True:
        try:
            # Without the prefix, DuckDB would open a CSV or SQLite file as a database.
            return duckdb.connect(f"duckdb:{file.resolve()}", read_only, config)
        except (duckdb.Error, UnicodeDecodeError) as error:
            if "not a valid DuckDB database" in str(error):
                raise _not_a_store(path) from error
            if not any(words in str(error) for words in _BUSY):
                raise _unusable(path, error, read_only=read_only) from error
            if time.monotonic() > deadline:
                raise PtmdbError(
                    f"{path} was in use by another program for over {patience:g} seconds. "
                    "Close that program, or let it finish, and try again."
                ) from error
        time.sleep(random.uniform(0.02, 0.1))  # random, so that waiting processes do not collide


def _not_a_store(path: Path) -> PtmdbError:
    return PtmdbError(
        f"{path} is not a ptmdb store. The first argument is the store: an existing one, or for "
        "a search a new file name such as results.duckdb."
    )


def _unusable(path: Path, error: Exception, *, read_only: bool) -> PtmdbError:
    cause = str(error).partition("\n")[0].rstrip(".")
    if read_only:
        return PtmdbError(
            f"Cannot read {path}: {cause}. If the file is damaged or cut off, restore a copy."
        )
    return PtmdbError(f"Cannot write {path}: {cause}. Check the free disk space and memory.")

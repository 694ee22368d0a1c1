"""Users' SQL: one SELECT, which can read the store and nothing else, in bounded time and memory."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from pathlib import Path
from threading import Thread

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.store.connection import reading

MAX_RESULT_BYTES = 2 * 10**9
_BATCH_ROWS = 2048
_TRIES = 5

Parameters = Sequence[object] | Mapping[str, object]


def select(path: Path, query: str, parameters: Parameters, timeout: float) -> pa.Table:
    """The rows of one SELECT, which is stopped after `timeout` seconds."""
    if not 0 < timeout <= 10**6:
        raise PtmdbError(f"The timeout must be between 0 and 1,000,000 seconds, not {timeout:g}.")
    result: Future[pa.Table] = Future()  # made first, to stop the query whenever Ctrl-C comes
    with reading(path) as connection:
        try:
            # In a thread of its own, so that this one is free to see the clock and Ctrl-C.
            Thread(target=_answer, args=(result, connection, query, parameters)).start()
            return result.result(timeout)
        except TimeoutError:
            raise PtmdbError(
                f"The query was stopped after {timeout:g} seconds. Narrow it, or raise the timeout."
            ) from None
        except (duckdb.Error, pa.ArrowException, OSError) as error:  # OSError: while streaming
            raise PtmdbError(f"The query failed on {path}. {_explained(error)}") from error
        finally:
            result.cancel()
            while not result.done():  # an interrupt that comes before the query starts is lost
                connection.interrupt()
                wait([result], 0.05)


def _answer(
    result: Future[pa.Table], connection: DuckDBPyConnection, query: str, parameters: Parameters
) -> None:
    if not result.set_running_or_notify_cancel():
        return
    for tries_left in reversed(range(_TRIES)):
        try:
            return result.set_result(_fetch(connection, query, parameters))
        except BaseException as error:
            # One of DuckDB's threads that fails stops the others, which may then report first.
            if not (tries_left and "INTERRUPT Error" in str(error)):
                return result.set_exception(error)


def _fetch(connection: DuckDBPyConnection, query: str, parameters: Parameters) -> pa.Table:
    _check_is_select(connection, query)
    reader = connection.execute(query, parameters or None).to_arrow_reader(_BATCH_ROWS)
    batches, size = [], 0
    for batch in reader:  # DuckDB's memory limit does not cover the rows that it hands over
        batches.append(batch)
        size += batch.nbytes
        if size > MAX_RESULT_BYTES:
            raise PtmdbError(
                f"The result is larger than the limit of {MAX_RESULT_BYTES / 1e9:g} GB. "
                "Select fewer rows or columns."
            )
    return pa.Table.from_batches(batches, reader.schema)


def _check_is_select(connection: DuckDBPyConnection, query: str) -> None:
    if re.search("[\0\ud800-\udfff]", query):
        raise PtmdbError("The query is not valid UTF-8 text. Check its encoding.")
    kinds = [statement.type for statement in connection.extract_statements(query)]
    if kinds != [duckdb.StatementType.SELECT]:
        # DuckDB finds the columns of an open-ended PIVOT by creating a type.
        hint = " A PIVOT must list its values: ON x IN (...)." if "pivot" in query.lower() else ""
        raise PtmdbError(
            "The query must be a single SELECT, as SQL cannot change a store. "
            f"For example: select * from psms limit 10.{hint}"
        )


def _explained(error: Exception) -> str:
    message = str(error).strip()
    if isinstance(error, duckdb.PermissionException):
        return "SQL can read only the store, not other files or the network."
    if "Out of Memory" in message:  # DuckDB goes on to suggest settings that are locked here
        return "It needs more memory than a query may use. Narrow it."
    if isinstance(error, duckdb.CatalogException):
        return f"{message}\n`show tables` lists the tables and views."
    return message

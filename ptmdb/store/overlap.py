"""Using a second core inside a transaction, whose connection runs one statement at a time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from duckdb import DuckDBPyConnection

Result = TypeVar("Result")


def threads(connection: DuckDBPyConnection) -> int:
    """The threads that the work on this connection may use."""
    return int(connection.execute("select current_setting('threads')").fetchall()[0][0])


def beside(
    connection: DuckDBPyConnection, compute: Callable[[], Result], query: Callable[[], object]
) -> Result:
    """The result of `compute`, which must not use the connection, as `query` has it meanwhile."""
    if threads(connection) == 1:
        query()
        return compute()
    with ThreadPoolExecutor(1) as pool:
        computed = pool.submit(compute)
        query()
        return computed.result()

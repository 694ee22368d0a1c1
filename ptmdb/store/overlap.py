"""Using a second core beside a connection, which runs one statement at a time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from duckdb import DuckDBPyConnection

Result = TypeVar("Result")
Answer = TypeVar("Answer")


def threads(connection: DuckDBPyConnection) -> int:
    """The threads that the work on this connection may use."""
    return int(connection.execute("select current_setting('threads')").fetchall()[0][0])


def beside(
    connection: DuckDBPyConnection, compute: Callable[[], Result], query: Callable[[], Answer]
) -> tuple[Result, Answer]:
    """Both results. `compute` must not use the connection, as `query` has it meanwhile."""
    if threads(connection) == 1:
        answer = query()
        return compute(), answer
    with ThreadPoolExecutor(1) as pool:
        computed = pool.submit(compute)
        answer = query()
        return computed.result(), answer

"""Running the dashboard's SQL in a process of its own, with limits on time and memory.

DuckDB neither counts nor interrupts the making of one huge value. A separate process can be capped
and killed without harm to the server.
"""

import contextlib
import subprocess
import sys
from pathlib import Path

import duckdb
import pyarrow as pa

from ptmdb import processes
from ptmdb.errors import PtmdbError
from ptmdb.reports.scope import literal
from ptmdb.store import queries

_MEMORY_BYTES = 4 * 10**9
_RESULT_BYTES = 10**8
_GRACE_SECONDS = 5.0  # to start, and to stop by itself
_REFUSED = 3
_TOO_LARGE = "The query needs more memory than it may use. Narrow it."


def preview(path: Path, query: str, rows: int, timeout: float) -> pa.Table:
    """The first `rows` rows of a query, which is stopped after `timeout` seconds."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with processes.start(__name__, str(path), str(int(rows)), str(timeout), **pipes) as child:
        try:
            result, _ = child.communicate(query.encode(errors="replace"), timeout + _GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            raise PtmdbError(
                f"The query was stopped after {timeout:g} seconds. Narrow it."
            ) from None
        finally:
            child.kill()
    if child.returncode:
        raise PtmdbError(result.decode() if child.returncode == _REFUSED else _TOO_LARGE)
    return pa.ipc.open_stream(result).read_all()


def _first_rows(path: Path, query: str, rows: int, timeout: float) -> pa.Table:
    try:
        kinds = [statement.type for statement in duckdb.extract_statements(query)]
    except duckdb.Error:
        kinds = []
    if kinds == [duckdb.StatementType.SELECT]:  # anything else is refused in its own words
        query = f"from query({literal(query)}) limit {rows}"
    queries.MAX_RESULT_BYTES = _RESULT_BYTES
    return queries.select(path, query, (), timeout)


def _main(path: str, rows: str, timeout: str) -> int:
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    try:
        table = _first_rows(Path(path), sys.stdin.buffer.read().decode(), int(rows), float(timeout))
    except PtmdbError as error:
        sys.stdout.buffer.write(str(error).replace(", or raise the timeout", "").encode())
        return _REFUSED
    with pa.ipc.new_stream(sys.stdout.buffer, table.schema) as stream:
        stream.write_table(table)
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))

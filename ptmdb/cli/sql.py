"""`ptmdb sql`."""

from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.api.base import QUERY_TIMEOUT
from ptmdb.cli import output
from ptmdb.cli.options import StoreArgument

commands = typer.Typer()


@commands.command()
def sql(
    store: StoreArgument,
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="One SELECT statement, in DuckDB's SQL.")
    ],
    output_format: output.FormatOption = output.Format.TABLE,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Stop the query after this long.")
    ] = QUERY_TIMEOUT,
) -> None:
    """Query a store in read-only SQL.

    The view psms has the best match of each spectrum, and psm_shifts their mass shifts. "show
    tables" lists the rest, and "describe psms" the columns.

    \b
    Example:
      ptmdb sql results.duckdb "select * from sites where q_value <= 0.01"
    """
    output.write(Store(store).sql(query, timeout=timeout), output_format)

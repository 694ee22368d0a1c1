"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str, *names: str) -> Any:
    """An option with its placeholder and help."""
    return typer.Option(*names, metavar=metavar, help=text)


StoreArgument = Annotated[
    Path, typer.Argument(metavar="STORE", help="The store, a DuckDB file of results.")
]
NewStoreArgument = Annotated[
    Path,
    typer.Argument(
        metavar="STORE", help="The store to add to. It is created if it does not exist."
    ),
]
FixedOption = Annotated[
    list[str] | None,
    option(
        "MASS@SITES",
        "A fixed modification, such as TMT6plex@K,N-term, or none. Giving any replaces the "
        "default. Repeatable. [default: 57.021464@C]",
    ),
]
SampleOption = Annotated[
    str | None,
    option("NAME", "The sample that all the runs belong to. [default: a sample for each run]"),
]
ThreadsOption = Annotated[
    int | None, option("N", "The number of threads to use. [default: all cores]")
]

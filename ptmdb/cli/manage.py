"""`ptmdb check` and `ptmdb merge`."""

from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import output
from ptmdb.cli.options import NewStoreArgument, StoreArgument
from ptmdb.errors import PtmdbError

commands = typer.Typer()


@commands.command()
def check(store: StoreArgument) -> None:
    """Verify that a store is whole and consistent.

    \b
    Example:
      ptmdb check results.duckdb
    """
    faults = Store(store).check()
    for line in faults or [f"{store} is sound."]:
        print(output.printable(line))
    if faults:
        raise PtmdbError(
            f"{store} is damaged. Restore a copy, or search its runs into a new store."
        )


@commands.command()
def merge(
    store: NewStoreArgument,
    others: Annotated[
        list[Path],
        typer.Argument(metavar="OTHER...", help="The stores to copy from. They are not changed."),
    ],
) -> None:
    """Add the contents of other stores to a store.

    \b
    Example:
      ptmdb merge all.duckdb monday.duckdb tuesday.duckdb
    """
    for added in Store(store).merge(others):
        for note in added.notes:
            output.note(f"{added.store}: {note}")
        counts = {
            "runs": added.runs,
            "searches": added.searches,
            "matches": added.matches,
            "fingerprints": added.fingerprints,
            "modifications": added.modifications,
        }
        new = ", ".join(f"{kind}: {count:,}" for kind, count in counts.items() if count)
        known = f" Runs that were there already: {added.known_runs:,}." if added.known_runs else ""
        print(
            output.printable(f"{added.store}: {f'new {new}' if new else 'no new results'}.{known}")
        )

"""`ptmdb demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import output, progress, report
from ptmdb.cli.summary import print_summary

_SHOWN = 15

commands = typer.Typer()


@commands.command()
def demo(
    store: Annotated[
        Path, typer.Argument(metavar="STORE", help="Created if it does not exist.")
    ] = Path("demo.duckdb"),
) -> None:
    """Search three real runs of bovine albumin, and show what is found."""
    with progress.shown() as observer:
        summary = Store(store).demo(observer=observer)
    print_summary(summary, with_shifts=False)
    print("The mass shifts that recur:")
    report.show(Store(store).report("shifts", experiment="demo", brief=True), limit=_SHOWN)
    print()
    name = output.printable(shlex.quote(str(store)))
    print(f"Browse the results:  ptmdb dashboard {name}")
    print(f'Or query them:       ptmdb sql {name} "select * from shift_peaks"')

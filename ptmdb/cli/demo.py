"""`ptmdb demo`."""

import shlex
from pathlib import Path

import typer

from ptmdb.api import Store
from ptmdb.cli import output, progress, report
from ptmdb.cli.options import NewStoreArgument
from ptmdb.cli.summary import print_summary

_SHOWN = 15

commands = typer.Typer()


@commands.command()
def demo(
    store: NewStoreArgument = Path("demo.duckdb"),
) -> None:
    """Search three real runs of albumin, and show what is found.

    \b
    Example:
      ptmdb demo demo.duckdb
    """
    with progress.shown() as observer:
        summary = Store(store).demo(observer=observer)
    print_summary(summary, with_shifts=False)
    print("The mass shifts that recur:")
    report.show(Store(store).report("shifts", experiment="demo", brief=True), limit=_SHOWN)
    print()
    name = output.printable(shlex.quote(str(store)))
    print(f"Browse the results:  ptmdb dashboard {name}")
    print(f'Or query them:       ptmdb sql {name} "select * from shift_peaks"')

"""`ptmdb demo`."""

import shlex
from pathlib import Path

import typer

from ptmdb.api import Store
from ptmdb.cli import output, progress, report
from ptmdb.cli.options import NewStoreArgument
from ptmdb.cli.summary import print_summary

_SHOWN = 20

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
    print("The mass shifts that recur. One with a dash derives from the one above it.")
    report.show(Store(store).report("shifts", experiment="demo", brief=True), limit=_SHOWN)
    print()
    name = output.printable(shlex.quote(str(store)))
    peaks = Store(store).report("shifts", experiment="demo").to_pylist()
    if novel := next((peak for peak in peaks if peak["is_novel"]), None):
        print(
            f"The most frequent novel shift is {novel['mass']:+.4f}, at q = {novel['q_value']:.0e}."
        )
        print(output.printable(report.wrapped(novel["verdict"], 0)), end="\n\n")
        print(f"See its evidence:    ptmdb report {name} shifts --peak {novel['peak_id']}")
    print(f"Compare two runs:    ptmdb report {name} compare -a bsa1 -b bsa2 --measure intensity")
    print(f"Browse the results:  ptmdb dashboard {name}")
    print(f'Or query them:       ptmdb sql {name} "select * from shift_peaks"')

"""`ptmdb list`, `label`, `pick` and `remove`: the runs, samples and searches of a store."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import mods, output
from ptmdb.cli.options import StoreArgument
from ptmdb.errors import PtmdbError
from ptmdb.reports.wording import counted
from ptmdb.summaries import raised_rate_note

commands = typer.Typer()
commands.add_typer(mods.commands, name="mods")

_Names = list[str] | None
_Ids = list[int] | None
_UNKNOWN_RUNS_SHOWN = 3


class Kind(StrEnum):
    EXPERIMENTS = "experiments"
    SAMPLES = "samples"
    RUNS = "runs"
    CHANNELS = "channels"
    SEARCHES = "searches"
    FINGERPRINTS = "fingerprints"


@commands.command("list")
def list_contents(
    store: StoreArgument,
    kind: Annotated[Kind, typer.Argument(help="The kind of entry to list.")] = Kind.EXPERIMENTS,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """List experiments, samples, runs, channels or searches.

    The column psms counts the accepted peptide-spectrum matches. The samples of a TMT or iTRAQ run
    are listed as channels.

    \b
    Example:
      ptmdb list results.duckdb runs
    """
    source = Store(store)
    table = source.fingerprints() if kind is Kind.FINGERPRINTS else source.contents(kind)
    if "settings" in table.column_names and output_format is output.Format.TABLE:
        table = table.drop_columns("settings")
    output.write(table, output_format)
    if "psms" in table.column_names and (raised := raised_rate_note(source.accepted_q_value())):
        output.note(raised)


@commands.command()
def label(
    store: StoreArgument,
    runs: Annotated[
        _Names,
        typer.Argument(
            metavar="[RUN]...",
            help="The runs, samples, experiments or channels to label, by name or by a pattern "
            "such as 'wt_*'.",
        ),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Read the labels from this sample table: a CSV, Excel or SDRF file.",
        ),
    ] = None,
    sample: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The sample that the runs belong to. Runs of one sample are pooled.",
        ),
    ] = None,
    condition: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The condition, such as control, that the sample belongs to."
        ),
    ] = None,
    replicate: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sample's biological replicate.")
    ] = None,
    batch: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The sample's batch, whose effect comparisons of intensity remove."
        ),
    ] = None,
    experiment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Move the runs to this experiment.")
    ] = None,
    impurities: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Correct the reporter ions of the runs, or of all, by this table of the "
            "reagents' isotopic impurities.",
        ),
    ] = None,
) -> None:
    """Give runs their samples, conditions and replicates.

    \b
    Examples:
      ptmdb label results.duckdb run1 run2 --sample mouse1 --condition control
      ptmdb label results.duckdb 'ko_*' --condition knockout
      ptmdb label results.duckdb --table design.xlsx
    """
    has_labels = {sample, condition, replicate, batch, experiment} != {None}
    if impurities is not None:
        if table or has_labels:
            raise PtmdbError("Give --impurities in a command of its own, with runs or without.")
        count = Store(store).correct_impurities(impurities, runs or ())
        print(f"Corrected the reporter ions of {counted(count, 'run')}.")
        return
    if table is None:
        count = Store(store).label(
            runs or (),
            experiment=experiment,
            sample=sample,
            condition=condition,
            replicate=replicate,
            batch=batch,
        )
    elif runs or has_labels:
        raise PtmdbError("Give either --table, or runs with their labels, not both.")
    else:
        count, unknown_runs = Store(store).label_from(table)
        if unknown_runs:
            lacked = counted(len(unknown_runs), "run or channel", "runs or channels")
            output.note(
                f"Warning: {table} names {lacked} that the store lacks, such as "
                f"{', '.join(unknown_runs[:_UNKNOWN_RUNS_SHOWN])}."
            )
    print(f"Labelled {counted(count, 'run')}.")


@commands.command()
def pick(
    store: StoreArgument,
    search: Annotated[
        str,
        typer.Argument(
            metavar="SEARCH",
            help="The search to make current: a search_id from `ptmdb list`, or auto.",
        ),
    ],
    run: Annotated[
        _Names,
        typer.Option(
            metavar="NAME", help="Change only this run, not every run of the search. Repeatable."
        ),
    ] = None,
) -> None:
    """Choose which search of a run the findings use.

    A run that was searched several times counts once, by its current search. With auto, that is its
    latest blind search, or else its latest search.

    \b
    Example:
      ptmdb pick results.duckdb 3 --run hela
    """
    if search != "auto" and not search.isdecimal():
        raise PtmdbError(f"{search!r} is no search_id. `ptmdb list {store} searches` shows them.")
    count = Store(store).pick(None if search == "auto" else int(search), run or ())
    print(f"Set the current search of {counted(count, 'run')}.")


@commands.command()
def remove(
    store: StoreArgument,
    experiment: Annotated[
        _Names, typer.Option(metavar="NAME", help="Remove the runs of this experiment. Repeatable.")
    ] = None,
    run: Annotated[
        _Names, typer.Option(metavar="NAME", help="Remove the run of this name. Repeatable.")
    ] = None,
    search: Annotated[
        _Ids, typer.Option(metavar="ID", help="Remove the search with this search_id. Repeatable.")
    ] = None,
    fingerprint: Annotated[
        _Ids,
        typer.Option(
            metavar="ID", help="Remove the fingerprint with this fingerprint_id. Repeatable."
        ),
    ] = None,
) -> None:
    """Remove experiments, runs, searches or fingerprints for good.

    Given together, --experiment, --run and --search remove only what matches them all. Removing a
    run's last search removes the run. The files that were searched are not touched.

    \b
    Examples:
      ptmdb remove results.duckdb --experiment pilot
      ptmdb remove results.duckdb --search 3 --run hela
    """
    gone = Store(store).remove(
        experiment=experiment or (),
        run=run or (),
        search=search or (),
        fingerprint=fingerprint or (),
    )
    counts = (counted(n, re.sub("(?<=ch)es$|s$", "", kind), kind) for kind, n in gone.items() if n)
    print(f"Removed {', '.join(counts)}.")

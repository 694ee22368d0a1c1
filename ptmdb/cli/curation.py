"""Commands for the catalogue, samples and experiments."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import mods, output
from ptmdb.errors import PtmdbError

commands = typer.Typer()
commands.add_typer(mods.commands, name="mods")

_Names = list[str] | None
_Ids = list[int] | None
_UNKNOWN_RUNS_SHOWN = 3


class Kind(StrEnum):
    EXPERIMENTS = "experiments"
    SAMPLES = "samples"
    RUNS = "runs"
    SEARCHES = "searches"
    FINGERPRINTS = "fingerprints"


@commands.command("list")
def list_contents(
    store: mods.StoreArgument,
    kind: Annotated[Kind, typer.Argument(help="What to list.")] = Kind.EXPERIMENTS,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """List a store's experiments, samples, runs, searches or fingerprints.

    psms counts the accepted matches.
    """
    source = Store(store)
    table = source.fingerprints() if kind is Kind.FINGERPRINTS else source.contents(kind)
    if "settings" in table.column_names and output_format is output.Format.TABLE:
        table = table.drop_columns("settings")
    output.write(table, output_format)


@commands.command()
def label(
    store: mods.StoreArgument,
    runs: Annotated[_Names, typer.Argument(metavar="[RUN]...", help="Runs or samples.")] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take labels from a CSV, Excel or SDRF file."),
    ] = None,
    sample: Annotated[
        str | None, typer.Option(metavar="NAME", help="Runs of one sample are pooled.")
    ] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="The group that the sample belongs to.")
    ] = None,
    replicate: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sample's biological replicate.")
    ] = None,
    experiment: Annotated[
        str | None, typer.Option(metavar="NAME", help="Move the runs to this experiment.")
    ] = None,
) -> None:
    """Give runs their samples, conditions and replicates."""
    if table is None:
        count = Store(store).label(
            runs or (),
            experiment=experiment,
            sample=sample,
            condition=condition,
            replicate=replicate,
        )
    elif runs or {sample, condition, replicate, experiment} != {None}:
        raise PtmdbError("Give either --table, or runs with their labels, not both.")
    else:
        count, unknown_runs = Store(store).label_from(table)
        if unknown_runs:
            output.note(
                f"Warning: {table} names {_counted(len(strangers), 'runs')} that the store lacks, "
                f"such as {', '.join(strangers[:_STRANGERS_SHOWN])}."
            )
    print(f"Labelled {_counted(count, 'runs')}.")


@commands.command()
def pick(
    store: mods.StoreArgument,
    search: Annotated[
        str, typer.Argument(metavar="SEARCH", help="A search_id from `ptmdb list`, or auto.")
    ],
    run: Annotated[_Names, typer.Option(metavar="NAME", help="Only this run. Repeatable.")] = None,
) -> None:
    """Choose the search that stands for a run in all findings.

    With auto, it is the latest blind search, or else the latest.
    """
    if search != "auto" and not search.isdecimal():
        raise PtmdbError(f"{search!r} is no search_id. `ptmdb list {store} searches` shows them.")
    count = Store(store).pick(None if search == "auto" else int(search), run or ())
    print(f"Set the current search of {_counted(count, 'runs')}.")


@commands.command()
def remove(
    store: mods.StoreArgument,
    experiment: Annotated[_Names, typer.Option(metavar="NAME", help="Repeatable.")] = None,
    run: Annotated[_Names, typer.Option(metavar="NAME", help="Repeatable.")] = None,
    search: Annotated[_Ids, typer.Option(metavar="ID", help="Repeatable.")] = None,
    fingerprint: Annotated[_Ids, typer.Option(metavar="ID", help="Repeatable.")] = None,
) -> None:
    """Remove experiments, runs, searches or fingerprints from a store, for good.

    --experiment, --run and --search narrow each other. A run goes with its last search. The files
    that were searched are not touched.
    """
    gone = Store(store).remove(
        experiment=experiment or (),
        run=run or (),
        search=search or (),
        fingerprint=fingerprint or (),
    )
    print(f"Removed {', '.join(_counted(count, kind) for kind, count in gone.items() if count)}.")


def _counted(count: int, plural: str) -> str:
    singular = plural.removesuffix("es" if plural.endswith("ches") else "s")
    return f"{count:,} {singular if count == 1 else plural}"

"""`ptmdb search`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ptmdb.api import Store
from ptmdb.cli import progress
from ptmdb.cli.summary import print_summary
from ptmdb.settings import METHODS, SearchSettings

commands = typer.Typer()


def _setting(name: str, metavar: str, meaning: str) -> Any:
    default = getattr(SearchSettings, name)
    shown = default[0] if isinstance(default, tuple) else default
    return typer.Option(metavar=metavar, help=f"{meaning} [default: {shown}]")


@commands.command()
def search(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="Created if it does not exist.")],
    spectra: Annotated[
        list[Path], typer.Argument(metavar="SPECTRA...", help="Runs, or folders of them.")
    ],
    fasta: Annotated[list[Path], typer.Option(metavar="FILE", help="Proteins. Repeatable.")],
    experiment: Annotated[str, typer.Option(metavar="NAME", help="Of the runs.")] = "default",
    sample: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of all the runs. [default: each its own]")
    ] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the samples, for comparing them.")
    ] = None,
    replicate: Annotated[
        str | None, typer.Option(metavar="NAME", help="The biological replicate of the samples.")
    ] = None,
    method: Annotated[str | None, _setting("method", "|".join(METHODS), "How to search.")] = None,
    mods: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="A saved list, for tree and chain. [default: all]"),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="METHOD.NAME=VALUE", help="Such as tree.mb=4. Repeatable."),
    ] = None,
    fragment_tol: Annotated[
        str | None, _setting("fragment_tol", "WIDTH", "Such as 20ppm or 0.5Da.")
    ] = None,
    precursor_tol: Annotated[
        str | None, _setting("precursor_tol", "WIDTH", "The instrument's, not the shifts' range.")
    ] = None,
    fixed: Annotated[
        list[str] | None,
        _setting("fixed", "MASS@SITES", "Such as TMT6plex@K,N-term, or none. Repeatable."),
    ] = None,
    enzyme: Annotated[
        str | None, _setting("enzyme", "NAME", "A name, or a rule such as '[KR]|{P}'.")
    ] = None,
    termini: Annotated[
        int | None, _setting("termini", "2|1|0", "Ends that must follow the enzyme.")
    ] = None,
    missed_cleavages: Annotated[int | None, _setting("missed_cleavages", "N", "At most.")] = None,
    min_length: Annotated[int | None, _setting("min_length", "N", "Of a peptide.")] = None,
    max_length: Annotated[int | None, _setting("max_length", "N", "Of a peptide.")] = None,
    max_shifts: Annotated[int | None, _setting("max_shifts", "N", "On one peptide.")] = None,
    min_shift: Annotated[float | None, _setting("min_shift", "DA", "The lowest shift.")] = None,
    max_shift: Annotated[float | None, _setting("max_shift", "DA", "The highest shift.")] = None,
    activation: Annotated[
        str | None, _setting("activation", "CID|HCD|ETD|EThcD", "In place of the file's.")
    ] = None,
    entrapment: Annotated[
        bool, typer.Option("--entrapment", help="Plant false peptides, and measure the error rate.")
    ] = False,
    batch_spectra: Annotated[
        int | None, _setting("batch_spectra", "N", "Runs are searched together up to so many.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Load settings from TOML. Options override.")
    ] = None,
    save_settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the settings as TOML.")
    ] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="[default: all cores]")] = None,
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Cap the index, such as at 2GB.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Search on this Dask cluster.")
    ] = None,
) -> None:
    """Search spectra for any modification, and store every match."""
    chosen = (SearchSettings.load(settings) if settings else SearchSettings()).changed(
        method=method,
        mods=mods,
        fragment_tol=fragment_tol,
        precursor_tol=precursor_tol,
        fixed=fixed,
        enzyme=enzyme,
        termini=termini,
        missed_cleavages=missed_cleavages,
        min_length=min_length,
        max_length=max_length,
        max_shifts=max_shifts,
        min_shift=min_shift,
        max_shift=max_shift,
        activation=activation,
        entrapment=entrapment or None,
        batch_spectra=batch_spectra,
    )
    chosen = chosen.assigned(assignments or ())
    if save_settings:
        chosen.save(save_settings)
    with progress.shown() as observer:
        summary = Store(store).search(
            spectra,
            fasta,
            experiment=experiment,
            sample=sample,
            condition=condition,
            replicate=replicate,
            settings=chosen,
            threads=threads,
            memory=memory,
            scheduler=scheduler,
            observer=observer,
        )
    print_summary(summary)

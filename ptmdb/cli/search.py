"""`ptmdb search`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ptmdb.api import Store
from ptmdb.cli import process, progress
from ptmdb.cli.options import NewStoreArgument, SampleOption, ThreadsOption
from ptmdb.cli.summary import print_summary
from ptmdb.settings import METHODS, SearchSettings

commands = typer.Typer()


def _setting(name: str, metavar: str, meaning: str, shown: object = None) -> Any:
    """The option for a field of SearchSettings. Its help shows that field's default."""
    shown = shown or getattr(SearchSettings, name)
    return typer.Option(metavar=metavar, help=f"{meaning} [default: {shown}]")


@commands.command()
def search(
    store: NewStoreArgument,
    spectra: Annotated[
        list[Path],
        typer.Argument(
            metavar="SPECTRA...",
            help="The spectrum files to search (mzML, MGF and others), or folders of them.",
        ),
    ],
    fasta: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="A FASTA file of the proteins to search. Repeatable."),
    ],
    experiment: Annotated[
        str, typer.Option(metavar="NAME", help="The experiment to store the runs under.")
    ] = "default",
    sample: SampleOption = None,
    condition: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The condition, such as control, by which the samples can be compared.",
        ),
    ] = None,
    replicate: Annotated[
        str | None, typer.Option(metavar="NAME", help="The biological replicate of the samples.")
    ] = None,
    method: Annotated[
        str | None,
        _setting(
            "method",
            "|".join(METHODS),
            "The search method: blind finds any mass shift, while tree and chain try "
            "catalogued modifications.",
        ),
    ] = None,
    mods: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="The saved list of modifications that the methods tree and chain try. [default: "
            "all]",
        ),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="METHOD.NAME=VALUE",
            help="Set a parameter of the method, such as tree.mb=4. Repeatable.",
        ),
    ] = None,
    fragment_tol: Annotated[
        str | None,
        _setting("fragment_tol", "WIDTH", "The fragment mass tolerance, such as 20ppm or 0.5Da."),
    ] = None,
    precursor_tol: Annotated[
        str | None,
        _setting(
            "precursor_tol",
            "WIDTH",
            "The instrument's precursor mass tolerance, such as 10ppm. It does not limit "
            "the mass shifts.",
        ),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        _setting(
            "fixed",
            "MASS@SITES",
            "A fixed modification, such as TMT6plex@K,N-term, or none. Give all of them, the "
            "cysteine's too. Repeatable.",
            "recognised, or else 57.021464@C",
        ),
    ] = None,
    enzyme: Annotated[
        str | None,
        _setting(
            "enzyme",
            "NAME",
            "The protease, by name or as a rule such as '[KR]|{P}'. Join several with +.",
            "recognised, or else trypsin",
        ),
    ] = None,
    termini: Annotated[
        int | None,
        _setting(
            "termini", "2|1|0", "How many ends of a peptide must be cleavage sites of the enzyme."
        ),
    ] = None,
    recognition: Annotated[
        bool | None,
        typer.Option(
            "--recognition/--no-recognition",
            help="Work out each run's enzyme, fixed modifications and labels. On by default.",
            show_default=False,
        ),
    ] = None,
    missed_cleavages: Annotated[
        int | None, _setting("missed_cleavages", "N", "The most missed cleavages in a peptide.")
    ] = None,
    min_length: Annotated[
        int | None, _setting("min_length", "N", "The fewest residues in a peptide.")
    ] = None,
    max_length: Annotated[
        int | None, _setting("max_length", "N", "The most residues in a peptide.")
    ] = None,
    max_shifts: Annotated[
        int | None,
        _setting("max_shifts", "N", "The most mass shifts on one peptide; 0 is a closed search."),
    ] = None,
    min_shift: Annotated[
        float | None, _setting("min_shift", "DA", "The lowest mass shift to consider.")
    ] = None,
    max_shift: Annotated[
        float | None, _setting("max_shift", "DA", "The highest mass shift to consider.")
    ] = None,
    activation: Annotated[
        str | None,
        _setting(
            "activation",
            "CID|HCD|ETD|EThcD",
            "The fragmentation method to assume, in place of the one that the file states.",
        ),
    ] = None,
    entrapment: Annotated[
        bool,
        typer.Option(
            "--entrapment",
            help="Add entrapment peptides, which no sample holds, to measure the true error rate.",
        ),
    ] = False,
    contaminants: Annotated[
        bool | None,
        typer.Option(
            "--contaminants/--no-contaminants",
            help="Also search common contaminants, such as keratins and trypsin. On by default.",
            show_default=False,
        ),
    ] = None,
    batch_spectra: Annotated[
        int | None,
        _setting(
            "batch_spectra", "N", "Runs are searched together until a batch has this many spectra."
        ),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Load the search settings from this TOML file. Other options override it.",
        ),
    ] = None,
    save_settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the search settings to this TOML file."),
    ] = None,
    threads: ThreadsOption = None,
    memory: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="The most memory for the index, such as 2GB. A larger index is searched in parts.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Search on the Dask cluster whose scheduler is at this address."
        ),
    ] = None,
) -> None:
    """Search spectra for any modification, and store the matches.

    Name no variable modifications and add no decoys. Mass tolerances, the enzyme and fixed
    modifications are worked out from the data unless you give them.

    \b
    Examples:
      ptmdb search results.duckdb runs/ --fasta human.fasta --experiment liver
      ptmdb search results.duckdb a.mgf --fasta human.fasta --method chain
    """
    process.leave_cores_to_search()
    chosen = (SearchSettings.load(settings) if settings else SearchSettings()).changed(
        method=method,
        mods=mods,
        fragment_tol=fragment_tol,
        precursor_tol=precursor_tol,
        fixed=fixed,
        enzyme=enzyme,
        termini=termini,
        recognition=recognition,
        missed_cleavages=missed_cleavages,
        min_length=min_length,
        max_length=max_length,
        max_shifts=max_shifts,
        min_shift=min_shift,
        max_shift=max_shift,
        activation=activation,
        entrapment=entrapment or None,
        contaminants=contaminants,
        batch_spectra=batch_spectra,
    )
    chosen = chosen.assigned(assignments or ())
    if save_settings:
        chosen.save(save_settings)
    process.tune_for_search()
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

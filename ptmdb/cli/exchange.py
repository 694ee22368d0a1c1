"""`ptmdb import` and `ptmdb export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.api.exchange import DEFAULT_EXPERIMENT
from ptmdb.cli import output
from ptmdb.cli.options import NewStoreArgument, StoreArgument, option

commands = typer.Typer()


class By(StrEnum):
    SHIFT = "shift"
    SITE = "site"
    SUBSTITUTION = "substitution"
    PROTEIN = "protein"


@commands.command("import")
def import_files(
    store: NewStoreArgument,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Result or annotation files, or folders of them."),
    ],
    experiment: Annotated[
        str, typer.Option(metavar="NAME", help="The experiment to store new runs under.")
    ] = DEFAULT_EXPERIMENT,
    sample: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The sample that all new runs belong to. [default: a sample for each run]",
        ),
    ] = None,
    fasta: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A FASTA file that the engine searched, which gives sites their protein "
            "positions. Repeatable.",
        ),
    ] = None,
    spectra: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="A run that the engine searched, or a folder of runs, to store the spectra with "
            "the matches. Repeatable.",
        ),
    ] = None,
    decoy_prefix: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="The prefix of decoy accessions, if it is not a usual one such as rev_ or DECOY_.",
        ),
    ] = None,
    assume_fdr: Annotated[
        float | None,
        typer.Option(
            metavar="FDR",
            help="The q-value to give every match of a file that has neither decoys nor error "
            "rates.",
        ),
    ] = None,
) -> None:
    """Import other search engines' results, or annotations.

    Results: Sage's results.sage.tsv or .parquet, FragPipe's psm.tsv, MSFragger's table, MaxQuant's
    msms.txt, pepXML, mzIdentML, mzTab 1.0 and X!Tandem's XML. Annotations: Unimod, ptmlist.txt,
    humsavar.txt, PEFF, and UniProt's XML and text. The format is recognised from the file's
    content. A folder is searched with its subfolders.

    \b
    Examples:
      ptmdb import results.duckdb psm.tsv --fasta human.fasta --spectra runs/
      ptmdb import results.duckdb fragpipe_output/ --fasta human.fasta
      ptmdb import results.duckdb uniprot_human.xml.gz humsavar.txt
    """
    for imported in Store(store).import_files(
        files,
        experiment=experiment,
        sample=sample,
        fasta=fasta or (),
        spectra=spectra or (),
        decoy_prefix=decoy_prefix,
        assume_fdr=assume_fdr,
    ):
        print(output.printable(imported.summary), flush=True)
        for warning in imported.warnings:
            output.note(f"Warning: {warning}")


@commands.command()
def export(
    store: StoreArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write or replace.")],
    experiment: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Export only this experiment. Repeatable."),
    ] = None,
    sample: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Export only this sample. Repeatable.")
    ] = None,
    q_value: Annotated[
        float | None,
        typer.Option(
            metavar="Q",
            help="Export matches up to this q-value. [default: 0.01, or 1 (all) for a .pin]",
        ),
    ] = None,
    where: Annotated[
        str | None,
        typer.Option(
            metavar="SQL",
            help="Export only the rows of the view psms that meet this SQL condition, such as "
            "'delta_mass > 50'.",
        ),
    ] = None,
    decoys: Annotated[
        bool, typer.Option("--decoys", help="Export the decoy matches as well as the targets.")
    ] = False,
    a: Annotated[
        list[str] | None,
        option(
            "NAME", "The reference group of a report's comparison. Repeatable.", "-a", "--group-a"
        ),
    ] = None,
    b: Annotated[
        list[str] | None,
        option("NAME", "The group to test against the reference. Repeatable.", "-b", "--group-b"),
    ] = None,
    by: Annotated[
        By | None, typer.Option(help="The kind of finding to compare. [default: site]")
    ] = None,
    paired: Annotated[
        bool, typer.Option("--paired", help="Compare the groups in pairs that share a replicate.")
    ] = False,
) -> None:
    """Export a report to hand over, or matches for other tools.

    The extension of OUT sets the format. A report is .html, one file with figures that opens
    offline, or .xlsx, with a sheet for each table. Matches go to .csv, .tsv, .parquet, .mzid,
    .mztab, .pep.xml, .pin for Percolator, .fasta for variant proteins, .mgf for their spectra, or
    .msstats.csv for their quantities.

    \b
    Examples:
      ptmdb export results.duckdb report.html -a control -b treated
      ptmdb export results.duckdb liver.mzid --sample liver
      ptmdb export results.duckdb heavy.mgf --where "delta_mass > 100"
    """
    exported = Store(store).export(
        out,
        experiment=experiment or (),
        sample=sample or (),
        q_value=q_value,
        where=where,
        decoys=decoys,
        a=a or (),
        b=b or (),
        by=by and str(by),
        paired=paired,
    )
    print(output.printable(exported.summary), flush=True)
    for warning in exported.warnings:
        output.note(f"Warning: {warning}")

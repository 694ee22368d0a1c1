"""`ptmdb import` and `ptmdb export`."""

from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.api.exchange import DEFAULT_EXPERIMENT
from ptmdb.cli import output

commands = typer.Typer()


@commands.command("import")
def import_files(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="Created if needed.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="What to import.")],
    experiment: Annotated[
        str, typer.Option(metavar="NAME", help="The experiment of new runs.")
    ] = DEFAULT_EXPERIMENT,
    sample: Annotated[
        str | None, typer.Option(metavar="NAME", help="Their sample; by default one per run.")
    ] = None,
    fasta: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The searched proteins, to place sites. Repeatable."),
    ] = None,
    spectra: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="The searched run or folder, for its peaks. Repeatable."),
    ] = None,
    decoy_prefix: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What marks a decoy, if nothing usual does.")
    ] = None,
    assume_fdr: Annotated[
        float | None,
        typer.Option(metavar="FDR", help="The q-value for files with no decoys or error rates."),
    ] = None,
) -> None:
    """Add other engines' results, or annotations.

    Results: Sage, FragPipe and MSFragger tables, MaxQuant's msms.txt, pepXML, mzIdentML, mzTab and
    X!Tandem. Annotations: Unimod, ptmlist.txt, humsavar.txt, PEFF, and UniProt's XML and text.
    A file's content tells its format.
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
    store: Annotated[Path, typer.Argument(metavar="STORE", help="The store to read.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write or replace.")],
    experiment: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this experiment. Repeatable.")
    ] = None,
    sample: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this sample. Repeatable.")
    ] = None,
    q_value: Annotated[
        float | None,
        typer.Option(metavar="Q", help="The highest q-value: 0.01, or 1 (all) for a .pin."),
    ] = None,
    where: Annotated[
        str | None,
        typer.Option(metavar="SQL", help="A condition on psms, such as 'delta_mass > 50'."),
    ] = None,
    decoys: Annotated[bool, typer.Option("--decoys", help="Write the decoys too.")] = False,
) -> None:
    """Write results for other tools.

    The extension of OUT tells the format: .mzid, .mztab, .pep.xml, .tsv, .parquet, .pin for
    Percolator, .fasta for variant proteins, or .mgf for the matches' spectra.
    """
    exported = Store(store).export(
        out,
        experiment=experiment or (),
        sample=sample or (),
        q_value=q_value,
        where=where,
        decoys=decoys,
    )
    print(output.printable(exported.summary), flush=True)
    for warning in exported.warnings:
        output.note(f"Warning: {warning}")

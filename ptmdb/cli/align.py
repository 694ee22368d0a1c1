"""`ptmdb align`."""

from pathlib import Path
from typing import Annotated

import typer

from ptmdb.api import Store
from ptmdb.api.alignment import Aligned
from ptmdb.cli import output, progress
from ptmdb.cli.fingerprint import option, rounded
from ptmdb.errors import PtmdbError

commands = typer.Typer()

_MOST_SHOWN = 15


@commands.command()
def align(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="Created if needed.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="De novo sequences.")],
    fasta: Annotated[list[Path], option("FILE", "The proteins. Repeatable.")],
    spectra: Annotated[
        list[Path] | None, option("FILE", "The sequenced run, or a folder of runs. Repeatable.")
    ] = None,
    experiment: Annotated[str, option("NAME", "The experiment of the runs.")] = "default",
    sample: Annotated[str | None, option("NAME", "Their sample.  [default: each run]")] = None,
    enzyme: Annotated[str, option("NAME", "A name or a rule, as for search.")] = "trypsin",
    termini: Annotated[int, option("2|1|0", "Ends that must follow the enzyme.")] = 1,
    fixed: Annotated[
        list[str] | None, option("MASS@SITES", "Repeatable, or none.  [default: 57.021464@C]")
    ] = None,
    variable: Annotated[
        list[str] | None, option("MASS@SITES", "A modification to expect. Repeatable.")
    ] = None,
    tolerance: Annotated[str, option("TOL", "Within which masses are equal: 0.02Da.")] = "auto",
    fragment_tol: Annotated[str, option("TOL", "Of the peaks of --spectra: 20ppm.")] = "auto",
    min_confidence: Annotated[
        float, option("PERCENT", "Less confident residues become mass gaps.")
    ] = 50,
    weight: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A weight or band of OpenSea's score."),
    ] = None,
    threads: Annotated[int | None, option("N", "[default: all cores]")] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Align de novo sequences to proteins by mass, and list the proteins.

    Reads Casanovo, InstaNovo, PEAKS, Novor, DeepNovo, PepNovo, Lutefisk, and lists of sequences.
    """
    result = Store(store).align(
        files,
        fasta,
        spectra=spectra or (),
        experiment=experiment,
        sample=sample,
        enzyme=enzyme,
        termini=termini,
        fixed=fixed or "57.021464@C",
        variable=variable or (),
        tolerance=tolerance,
        fragment_tol=fragment_tol,
        min_confidence=min_confidence,
        weights=dict(map(_weight, weight or ())),
        threads=threads,
        observer=progress.Lines(),
    )
    if output_format is not output.Format.TABLE:
        output.write(result.proteins, output_format)
    elif result.proteins.num_rows:
        shown = result.proteins.drop_columns("header").slice(0, _MOST_SHOWN)
        output.write(rounded(shown, {"score": 1}))
    _summarise(result)


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise PtmdbError(f"--set {text!r} must be NAME=VALUE, such as uncommon=4.") from None


def _summarise(result: Aligned) -> None:
    output.note(
        f"{result.accepted:,} of {result.spectra:,} spectra match at 1% FDR. By OpenSea's score "
        f"alone, {result.accepted_band:,} are accepted and {result.flagged_band:,} flagged, and "
        f"the accepted need {result.proteins.num_rows:,} proteins."
    )
    for row in result.learned.to_pylist():
        name = row["name"] or "not catalogued"
        output.note(f"Learned {row['mass']:+.4f} on {row['site']} ({name}).")
    output.note(f"The view alignments has each match, under search_id {result.search_id}.")

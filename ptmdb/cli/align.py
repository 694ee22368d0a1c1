"""`ptmdb align`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import output, progress
from ptmdb.cli.options import FixedOption, NewStoreArgument, SampleOption, ThreadsOption, option
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    from ptmdb.reports.alignments import Aligned

commands = typer.Typer()

_MOST_SHOWN = 15


@commands.command()
def align(
    store: NewStoreArgument,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="The output files of a de novo sequencing program."),
    ],
    fasta: Annotated[
        list[Path], option("FILE", "A FASTA file of the proteins to align to. Repeatable.")
    ],
    spectra: Annotated[
        list[Path] | None,
        option(
            "FILE",
            "A run that was sequenced, or a folder of runs, whose fragment ions then help "
            "to score the alignments. Repeatable.",
        ),
    ] = None,
    experiment: Annotated[
        str, option("NAME", "The experiment to store the runs under.")
    ] = "default",
    sample: SampleOption = None,
    enzyme: Annotated[
        str, option("NAME", "The protease, by name or as a rule such as '[KR]|{P}'.")
    ] = "trypsin",
    termini: Annotated[
        int, option("2|1|0", "How many ends of a peptide must be cleavage sites of the enzyme.")
    ] = 1,
    fixed: FixedOption = None,
    variable: Annotated[
        list[str] | None,
        option("MASS@SITES", "A variable modification to expect, such as Phospho@S,T. Repeatable."),
    ] = None,
    tolerance: Annotated[
        str,
        option(
            "TOL", "The most that two masses can differ and still align as equal, such as 0.02Da."
        ),
    ] = "auto",
    fragment_tol: Annotated[
        str, option("TOL", "The fragment mass tolerance for the runs of --spectra, such as 20ppm.")
    ] = "auto",
    min_confidence: Annotated[
        float,
        option("PERCENT", "Treat residues with a de novo confidence below this as mass gaps."),
    ] = 50,
    weight: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Set a weight or threshold of the OpenSea score, such as uncommon=4. Repeatable.",
        ),
    ] = None,
    threads: ThreadsOption = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Align de novo sequences to proteins, by mass.

    Finds each sequence's peptide, with its modifications and substitutions, by the method of
    OpenSea (Searle et al. 2004), and lists the proteins. Reads Casanovo, InstaNovo, PEAKS, Novor,
    DeepNovo, PepNovo, Lutefisk, and plain lists of sequences.

    \b
    Example:
      ptmdb align results.duckdb casanovo.mztab --fasta human.fasta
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
        output.write(output.rounded(shown, {"score": 1}))
    _summarise(result)


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise PtmdbError(f"--set {text!r} must be NAME=VALUE, such as uncommon=4.") from None


def _summarise(result: "Aligned") -> None:
    output.note(
        f"{result.accepted:,} of {result.spectra:,} spectra match at 1% FDR. By OpenSea's score "
        f"alone, {result.accepted_band:,} are accepted and {result.flagged_band:,} flagged, and "
        f"the accepted need {result.proteins.num_rows:,} proteins."
    )
    for row in result.learned.to_pylist():
        name = row["name"] or "not catalogued"
        output.note(f"Learned {row['mass']:+.4f} on {row['site']} ({name}).")
    output.note(f"The view alignments has each match, under search_id {result.search_id}.")

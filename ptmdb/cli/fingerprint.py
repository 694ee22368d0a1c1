"""`ptmdb fingerprint`."""

from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptmdb.api import Store
from ptmdb.cli import output
from ptmdb.cli.options import FixedOption, NewStoreArgument, option
from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    from ptmdb.reports.fingerprints import Fingerprint

commands = typer.Typer()

_SHOWN = ["rank", "accession", "start", "stop", "mass", "status", "expected", "explanation"]
_MOST_SHOWN = 30


@commands.command()
def fingerprint(
    store: NewStoreArgument,
    fasta: Annotated[
        list[Path], option("FILE", "A FASTA file with the protein that was digested. Repeatable.")
    ],
    digest: Annotated[
        list[str],
        option(
            "ENZYME=PEAKS",
            "A protease and the file of its digest's MH+ masses, such as trypsin=peaks.csv. "
            "Repeatable.",
        ),
    ],
    protein: Annotated[
        list[str] | None,
        option("ACCESSION", "Use only this protein of the FASTA file. Repeatable."),
    ] = None,
    name: Annotated[str | None, option("NAME", "A name to store this comparison under.")] = None,
    tolerance: Annotated[
        str,
        option(
            "TOL",
            "The mass tolerance between a peak and an unmodified peptide, such as 0.2Da. It "
            "is also the default of the other tolerances.",
        ),
    ] = "50ppm",
    shift_tolerance: Annotated[
        str | None,
        option("TOL", "The most that two peptides' shifts can differ and still count as equal."),
    ] = None,
    unimod_tolerance: Annotated[
        str | None,
        option("TOL", "The mass tolerance between a shift and a catalogued modification."),
    ] = None,
    filter_tolerance: Annotated[
        str | None,
        option(
            "TOL",
            "The mass tolerance for discarding a peak as an autolysis product or a contaminant.",
        ),
    ] = None,
    fixed: FixedOption = None,
    missed_cleavages: Annotated[int, option("N", "The most missed cleavages in a peptide.")] = 1,
    threshold: Annotated[
        float, option("DA", "Ignore shifts that are closer to zero than this.")
    ] = 0.9,
    min_shift: Annotated[float, option("DA", "The lowest mass shift to consider.")] = -200,
    max_shift: Annotated[float, option("DA", "The highest mass shift to consider.")] = 200,
    classes: Annotated[
        list[str] | None,
        option(
            "CLASS",
            "Explain shifts only by this Unimod class, such as substitution. Repeatable.",
            "--class",
        ),
    ] = None,
    max_modifications: Annotated[
        int, option("1|2", "The most modifications that may add up to explain one shift.")
    ] = 2,
    contaminants: Annotated[
        list[Path] | None,
        option("FILE", "A peak list or FASTA file of further contaminants to discard. Repeatable."),
    ] = None,
    max_expected: Annotated[
        float,
        option(
            "N", "Report a shift only if at most this many shifts as good are expected by chance."
        ),
    ] = 2,
    targets: Annotated[
        Path | None,
        option("FILE", "Write the peaks that are worth checking by MS/MS to this CSV file."),
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Find mass shifts in a protein's peptide mass fingerprints.

    Compares the peak lists of digests with different proteases, by the method of MassShiftFinder
    (Barsnes et al. 2006). Where overlapping peptides carry the same shift, it is placed in their
    overlap.

    \b
    Example:
      ptmdb fingerprint results.duckdb --fasta cx43.fasta \\
          --digest trypsin=trypsin.csv --digest chymotrypsin=chymo.csv
    """
    digests = [_digest(text) for text in digest]
    if targets:
        _check_targets(targets, [store, *fasta, *(contaminants or ()), *(d[1] for d in digests)])
    result = Store(store).fingerprint(
        digests,
        fasta,
        proteins=protein or (),
        name=name,
        tolerance=tolerance,
        shift_tolerance=shift_tolerance,
        unimod_tolerance=unimod_tolerance,
        filter_tolerance=filter_tolerance,
        fixed=fixed or "57.021464@C",
        missed_cleavages=missed_cleavages,
        threshold=threshold,
        min_shift=min_shift,
        max_shift=max_shift,
        classes=classes or (),
        max_modifications=max_modifications,
        contaminants=contaminants or (),
        max_expected=max_expected,
    )
    _summarise(result)
    if output_format is output.Format.TABLE:
        _show(result)
    else:
        output.write(result.shifts, output_format)
    if targets:
        with targets.open("w", encoding="utf-8", newline="") as file, redirect_stdout(file):
            output.write(result.targets, output.Format.CSV)
        output.note(f"Wrote {result.targets.num_rows:,} targets to {targets}.")
    for warning in result.warnings:
        output.note(f"Warning: {warning}")


def _digest(text: str) -> tuple[str, Path]:
    enzyme, _, path = text.partition("=")
    if not (enzyme.strip() and path):
        raise PtmdbError(f"--digest {text!r} must be ENZYME=PEAKS, such as trypsin=peaks.csv.")
    return enzyme.strip(), Path(path).expanduser()  # a shell leaves a ~ after = as it is


def _check_targets(targets: Path, inputs: list[Path]) -> None:
    if any(targets.resolve() == path.resolve() for path in inputs):
        raise PtmdbError(f"--targets {targets} would overwrite an input. Choose another name.")
    if targets.is_dir() or not targets.resolve().parent.is_dir():
        raise PtmdbError(f"--targets {targets} must be a file in a folder that exists.")


def _summarise(result: "Fingerprint") -> None:
    coverage = result.coverage.to_pylist()
    for row in result.digests.to_pylist():
        digest, enzyme, path, peaks = (row.pop(k) for k in ("digest", "enzyme", "path", "peaks"))
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in row.items() if count)
        shares = (
            f"{c['coverage']:.0%} of {c['accession']}" for c in coverage if c["digest"] == digest
        )
        output.note(f"{Path(path).name} ({enzyme}), {peaks:,} peaks: {kinds}.")
        output.note(f"  Unmodified peptides cover {', '.join(shares)}.")


def _show(result: "Fingerprint") -> None:
    if not (count := result.shifts.num_rows):
        output.note("No shift stands out from chance. all_fingerprint_shifts has the weaker ones.")
        return
    extra = ["readings", "doubts"] if result.proteases > 1 else ["doubts"]
    shown = result.shifts.select(_SHOWN + extra).slice(0, _MOST_SHOWN)
    output.write(output.rounded(shown, {"mass": 3, "expected": 3}))
    output.note(
        f"{count:,} reported, in the view fingerprint_shifts with fingerprint_id "
        f"{result.fingerprint_id}. 'expected' counts the shifts as good that chance would give."
    )

"""`ptmdb fingerprint`."""

from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from ptmdb.api import Store
from ptmdb.api.fingerprints import Fingerprint
from ptmdb.cli import output
from ptmdb.errors import PtmdbError

commands = typer.Typer()

_SHOWN = ["rank", "accession", "start", "stop", "mass", "status", "expected", "explanation"]
_MOST_SHOWN = 30


def option(metavar: str, text: str, *names: str) -> Any:
    """An option with its placeholder and help."""
    return typer.Option(*names, metavar=metavar, help=text)


def rounded(table: Any, digits: dict[str, int]) -> Any:
    """An Arrow table with some columns rounded, for a terminal."""
    import pyarrow.compute as pc

    for name, count in digits.items():
        table = table.set_column(table.column_names.index(name), name, pc.round(table[name], count))
    return table


@commands.command()
def fingerprint(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="Created if needed.")],
    fasta: Annotated[list[Path], option("FILE", "The protein that was digested.")],
    digest: Annotated[list[str], option("ENZYME=PEAKS", "A protease and its MH+ list. Repeat.")],
    protein: Annotated[
        list[str] | None, option("ACCESSION", "Take only this protein of the FASTA. Repeatable.")
    ] = None,
    name: Annotated[str | None, option("NAME", "A label for this comparison.")] = None,
    tolerance: Annotated[
        str, option("TOL", "Of a peak, such as 0.2Da; the default of the next three.")
    ] = "50ppm",
    shift_tolerance: Annotated[str | None, option("TOL", "Between two equal shifts.")] = None,
    unimod_tolerance: Annotated[str | None, option("TOL", "From a catalogued mass.")] = None,
    filter_tolerance: Annotated[
        str | None, option("TOL", "From an autolysis or contaminant mass.")
    ] = None,
    fixed: Annotated[
        list[str] | None, option("MASS@SITES", "Repeatable, or none.  [default: 57.021464@C]")
    ] = None,
    missed_cleavages: Annotated[int, option("N", "In a peptide.")] = 1,
    threshold: Annotated[float, option("DA", "Ignore smaller shifts.")] = 0.9,
    min_shift: Annotated[float, option("DA", "The least shift.")] = -200,
    max_shift: Annotated[float, option("DA", "The greatest shift.")] = 200,
    classes: Annotated[
        list[str] | None,
        option("CLASS", "Explain only by this Unimod class, such as substitution.", "--class"),
    ] = None,
    max_modifications: Annotated[int, option("1|2", "In one explanation.")] = 2,
    contaminants: Annotated[
        list[Path] | None, option("FILE", "A peak list or FASTA of more contaminants.")
    ] = None,
    max_expected: Annotated[
        float, option("N", "Report a shift if chance gives at most this many as good.")
    ] = 2,
    targets: Annotated[
        Path | None, option("FILE", "Write the peaks worth an MS/MS to this CSV.")
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Find mass shifts in the peptide mass fingerprints of one protein.

    A shift that overlapping peptides of two proteases share lies where they overlap.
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


def _summarise(result: Fingerprint) -> None:
    coverage = result.coverage.to_pylist()
    for row in result.digests.to_pylist():
        digest, enzyme, path, peaks = (row.pop(k) for k in ("digest", "enzyme", "path", "peaks"))
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in row.items() if count)
        shares = (
            f"{c['coverage']:.0%} of {c['accession']}" for c in coverage if c["digest"] == digest
        )
        output.note(f"{Path(path).name} ({enzyme}), {peaks:,} peaks: {kinds}.")
        output.note(f"  Unmodified peptides cover {', '.join(shares)}.")


def _show(result: Fingerprint) -> None:
    if not (count := result.shifts.num_rows):
        output.note("No shift stands out from chance. all_fingerprint_shifts has the weaker ones.")
        return
    extra = ["readings", "doubts"] if result.proteases > 1 else ["doubts"]
    shown = result.shifts.select(_SHOWN + extra).slice(0, _MOST_SHOWN)
    output.write(rounded(shown, {"mass": 3, "expected": 3}))
    output.note(
        f"{count:,} reported, in the view fingerprint_shifts with fingerprint_id "
        f"{result.fingerprint_id}. 'expected' is how many as good chance would give."
    )

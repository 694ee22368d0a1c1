"""`ptmdb report`."""

from __future__ import annotations

import textwrap
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptmdb.api import Store
from ptmdb.cli import output
from ptmdb.cli.options import StoreArgument
from ptmdb.errors import PtmdbError
from ptmdb.summaries import raised_rate_note

if TYPE_CHECKING:
    import pyarrow as pa

    from ptmdb.reports.comparisons.result import Comparison

TABLE_ROWS = 30
_LINE_WIDTH = 100

commands = typer.Typer()


class Report(StrEnum):
    SHIFTS = "shifts"
    MATRIX = "matrix"
    SITES = "sites"
    SUBSTITUTIONS = "substitutions"
    PROTEINS = "proteins"
    QUANTITIES = "quantities"
    COMPARE = "compare"
    METHODS = "methods"


class By(StrEnum):
    SHIFT = "shift"
    SITE = "site"
    SUBSTITUTION = "substitution"
    PROTEIN = "protein"
    PEPTIDOFORM = "peptidoform"


class Measure(StrEnum):
    SPECTRA = "spectra"
    INTENSITY = "intensity"


def _names(help: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar="NAME", help=f"{help} Repeatable.", show_default=False)


@commands.command()
def report(
    store: StoreArgument,
    name: Annotated[Report, typer.Argument(help="The report to print.")] = Report.SHIFTS,
    experiment: Annotated[
        list[str] | None, _names("Count only the matches of this experiment.")
    ] = None,
    sample: Annotated[list[str] | None, _names("Count only the matches of this sample.")] = None,
    q_value: Annotated[
        float | None,
        typer.Option(
            metavar="Q",
            help="Count matches up to this q-value, which can be at most 0.1. [default: 0.01, or "
            "in a small store the lowest that can be claimed]",
        ),
    ] = None,
    output_format: output.FormatOption = output.Format.TABLE,
    limit: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help=f"The most rows to print, or 0 for all. [default: {TABLE_ROWS} in a table, "
            "otherwise all]",
        ),
    ] = None,
    by_sample: Annotated[
        bool,
        typer.Option(
            "--by-sample", help="Count each sample separately, in the reports shifts and matrix."
        ),
    ] = False,
    peak: Annotated[
        int | None,
        typer.Option(
            metavar="ID",
            help="Print all the evidence for the shift peak with this peak_id, in the report "
            "shifts.",
        ),
    ] = None,
    a: Annotated[
        list[str] | None,
        _names("The reference condition or sample of the report compare.", "-a", "--group-a"),
    ] = None,
    b: Annotated[
        list[str] | None,
        _names(
            "The condition or sample that the report compare tests against the reference.",
            "-b",
            "--group-b",
        ),
    ] = None,
    by: Annotated[
        By | None,
        typer.Option(
            help="What a row is, in the reports compare and quantities. Only quantities has "
            "peptidoforms. [default: shift, or site for quantities]"
        ),
    ] = None,
    measure: Annotated[
        Measure | None,
        typer.Option(
            help="What the report compare tests: counts of spectra, or the intensities of MS1 "
            "features or reporter ions. [default: spectra]"
        ),
    ] = None,
    paired: Annotated[
        bool,
        typer.Option(
            "--paired",
            help="Compare intensities within the pairs of samples that share a replicate.",
        ),
    ] = False,
) -> None:
    """Report the shifts, sites, variants or proteins in a store.

    A table shows the main columns of the first rows; CSV and JSON have everything.

    \b
    Examples:
      ptmdb report results.duckdb shifts
      ptmdb report results.duckdb sites --experiment liver --format csv
      ptmdb report results.duckdb compare -a control -b knockout --by site --measure intensity
      ptmdb report results.duckdb quantities --by protein --format csv
    """
    for given, option, owners in (
        (by_sample, "--by-sample", ("shifts", "matrix")),
        (peak is not None, "--peak", ("shifts",)),
        (a or b or measure or paired, "-a, -b, --measure and --paired", ("compare",)),
        (by, "--by", ("compare", "quantities")),
    ):
        if given and name not in owners:
            raise PtmdbError(f"Use {option} with the report {' or '.join(owners)}, not {name}.")
    source, brief = Store(store), output_format is output.Format.TABLE
    scope: dict[str, Any] = {
        "experiment": experiment or (),
        "sample": sample or (),
        "q_value": q_value,
    }
    if peak is not None:
        if not brief:
            raise PtmdbError("--peak prints several tables, so only as text. Leave out --format.")
        _show_shift_peak(source.peak(peak, **scope))
    elif name is Report.COMPARE:
        if not (a and b):
            raise PtmdbError(
                "Name two groups, as in: -a control -b treated. "
                f"`ptmdb list {store} samples` shows the conditions and samples."
            )
        asked = "auto" if measure is Measure.INTENSITY else "spectra"  # auto falls back on counts
        found = source.compare_in_full(
            a, b, by=str(by or By.SHIFT), measure=asked, paired=paired, **scope
        )
        _show_comparison(found, output_format, limit)
    else:
        table = source.report(name, by_sample=by_sample, by=by, brief=brief, **scope)
        show(table, output_format, limit)
        if name is Report.METHODS and not table.num_rows:
            output.note("No run has more than one search. `ptmdb search --method` adds another.")
    if q_value is None and (raised := raised_rate_note(source.accepted_q_value())):
        output.note(raised)


def show(
    table: pa.Table, output_format: output.Format = output.Format.TABLE, limit: int | None = None
) -> None:
    """Print the first `limit` rows of a report.

    A shortened report of shifts also keeps its novel shift peaks, and its last row, which counts
    the shifts that are in no shift peak.
    """
    rows = table.num_rows
    if limit is None:
        limit = TABLE_ROWS if output_format is output.Format.TABLE else 0
    if limit and rows > limit:
        shown = table.slice(0, limit)
        if "explanation" in table.column_names:
            import pyarrow as pa

            words = table["explanation"].to_pylist()
            novel = [i for i in range(limit, rows - 1) if (words[i] or "").startswith("NOVEL")]
            extra = [table.slice(index, 1) for index in (*novel[:limit], rows - 1)]
            shown = pa.concat_tables([shown, *extra])
        table = shown
    output.write(table, output_format)
    if table.num_rows < rows:
        output.note(
            f"Showing {table.num_rows:,} of {rows:,} rows. `ptmdb report` with --limit 0 has all."
        )


def wrapped(text: str, indent: int) -> str:
    """A long line as several, the later ones indented."""
    return textwrap.fill(text, _LINE_WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)


def _show_comparison(found: Comparison, output_format: output.Format, limit: int | None) -> None:
    from ptmdb.reports.comparisons.summary import summary

    table = found.table
    show(summary(found) if output_format is output.Format.TABLE else table, output_format, limit)
    output.note(found.summary)
    if untested := table["p_value"].null_count:
        output.note(f"{untested:,} of {table.num_rows:,} rows are descriptive only: see remark.")
    for note in found.notes:
        output.note(note)


def _show_shift_peak(parts: dict[str, pa.Table]) -> None:
    for row in parts.pop("peak").to_pylist():
        for key, value in row.items():
            if value is not None:
                print(output.printable(wrapped(f"{key:<18}{value}", 18)))
    for title, table in parts.items():
        if table.num_rows:
            print(f"\n{title.capitalize()}")
            output.write(table)

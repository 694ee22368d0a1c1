"""`ptmdb find`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from ptmdb.api import Store
from ptmdb.api.lookup import DEFAULT_LIMIT, Found
from ptmdb.cli import output
from ptmdb.cli.options import StoreArgument, option
from ptmdb.cli.report import TABLE_ROWS, wrapped
from ptmdb.errors import PtmdbError
from ptmdb.summaries import raised_rate_note

if TYPE_CHECKING:
    import pyarrow as pa

_HITS_IN_FULL = 3

commands = typer.Typer()


# A negative mass looks like an option.
@commands.command(context_settings={"ignore_unknown_options": True})
def find(
    store: StoreArgument,
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="TEXT",
            help="A gene, accession, peptide, site, variant, modification or mass.",
        ),
    ],
    experiment: Annotated[
        list[str] | None, option("NAME", "Look only in this experiment. Repeatable.")
    ] = None,
    sample: Annotated[
        list[str] | None, option("NAME", "Look only in this sample. Repeatable.")
    ] = None,
    q_value: Annotated[
        float | None,
        option("Q", "Count matches up to this q-value, which can be at most 0.1. [default: 0.01]"),
    ] = None,
    limit: Annotated[
        int, typer.Option(min=1, metavar="N", help="The most hits of each kind.")
    ] = DEFAULT_LIMIT,
    output_format: output.FormatOption = output.Format.TABLE,
) -> None:
    """Find a gene, peptide, site or mass, and where it was seen.

    A table lists the hits, and then the samples and best spectra of the first. CSV and JSON have
    a row for each hit in each sample. Intensities are sums, and are not normalised.

    \b
    Examples:
      ptmdb find results.duckdb ACTB
      ptmdb find results.duckdb GAPDH C152
      ptmdb find results.duckdb GSTP1 I105V
      ptmdb find results.duckdb LVNELTEFAK --format csv
      ptmdb find results.duckdb Phospho@Y --experiment liver
      ptmdb find results.duckdb -17.027
    """
    for word in words:
        if word.startswith("-") and word.lstrip("-")[:1].isalpha():
            raise PtmdbError(f"There is no option {word}. `ptmdb find --help` lists them.")
    source = Store(store)
    found = source.find(
        " ".join(words),
        limit=limit,
        experiment=experiment or (),
        sample=sample or (),
        q_value=q_value,
    )
    if output_format is not output.Format.TABLE:
        output.write(_with_hits(found), output_format)
    elif found.hits.num_rows:
        _show(found)
    for note in [found.summary] * (not found.hits.num_rows) + list(found.notes):
        output.note(note)
    if q_value is None and (raised := raised_rate_note(source.accepted_q_value())):
        output.note(raised)


def _with_hits(found: Found) -> pa.Table:
    """`seen`, with what qualifies each hit."""
    row_of = {hit: row for row, hit in enumerate(found.hits["hit"].to_pylist())}
    rows = [row_of[hit] for hit in found.seen["hit"].to_pylist()]
    hits, table = found.hits.take(rows) if rows else found.hits.slice(0, 0), found.seen
    for name in ("kind", "accession", "gene", "position", "mass", "site_probability", "remark"):
        table = table.append_column(name, hits[name])
    return table


def _show(found: Found) -> None:
    hits = found.hits.to_pylist()
    columns = ["label", "kind", "psms", "peptides", "samples", "site_probability", "seen_in"]
    if hits[0]["kind"] in ("protein", "peptide"):
        columns[2:2] = ["name"] if hits[0]["kind"] == "protein" else ["gene", "accession"]
    _write(output.rounded(found.hits.select(columns), {"site_probability": 2}))
    if remarks := [f"{hit['label']}: {hit['remark']}" for hit in hits if hit["remark"]]:
        print("", *(output.printable(wrapped(remark, 2)) for remark in remarks), sep="\n")
    # With a position, each shift there is part of the answer. Otherwise the first hit is.
    is_place = hits[-1]["kind"] == "unshifted"
    for hit in [hit for hit in hits if hit["psms"]][: _HITS_IN_FULL if is_place else 1]:
        seen = _of(found.seen, hit["hit"]).drop_columns("psm_id")
        print(f"\n{output.printable(hit['label'])}, by sample")
        _write(_with_short_intensities(seen.slice(0, TABLE_ROWS)))
        if seen.num_rows > TABLE_ROWS:
            output.note(f"Showing {TABLE_ROWS} of {seen.num_rows:,} samples. --format csv has all.")
    if hits[0]["psms"]:
        print(f"\nThe best spectra of {output.printable(hits[0]['label'])}")
        spectra = _of(found.spectra, hits[0]["hit"])
        name = "title" if spectra["scan"].null_count else "scan"
        spectra = spectra.select(["psm_id", "run", name, "peptidoform", "charge", "q_value"])
        _write(output.rounded(spectra, {"q_value": 4}))


def _of(table: pa.Table, hit: int) -> pa.Table:
    own = [row for row, number in enumerate(table["hit"].to_pylist()) if number == hit]
    return table.slice(own[0], len(own)).drop_columns(["hit", "label"])


def _with_short_intensities(table: pa.Table) -> pa.Table:
    import pyarrow as pa

    texts = [value and f"{value:.2e}" for value in table["intensity"].to_pylist()]
    return table.set_column(table.column_names.index("intensity"), "intensity", pa.array(texts))


def _write(table: pa.Table) -> None:
    """Print the columns that have any value."""
    output.write(table.select([n for n in table.column_names if table[n].null_count < len(table)]))

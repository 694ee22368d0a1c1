"""The tables and figures of the HTML report, as the template takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import plotly.graph_objects as go
import pyarrow as pa

from ptmdb.reports import readable, web_links
from ptmdb.reports.headings import MEANINGS, SEQUENCES

_LONGEST = 300  # characters of a cell
_LINKS: dict[str, Callable[[str], str | None]] = {
    "accession": lambda text: web_links.uniprot(text) or web_links.unimod(text),
    "accessions": lambda text: web_links.uniprot(text.partition(";")[0]),
    "dbsnp_id": web_links.dbsnp,
}


class Heading(NamedTuple):
    text: str
    meaning: str | None
    style: str


class Table(NamedTuple):
    headings: list[Heading]
    rows: list[list[tuple[str, str | None]]]  # each cell's text, and the address that it links to
    total: int


def table(rows: pa.Table, names: str, most: int, **headings: str) -> Table:
    """The first rows, in those of the named columns that have anything to say."""
    first = rows.slice(0, most)
    columns = [
        column._replace(heading=headings.get(column.name, column.heading))
        for column in readable.columns_of(first, names.split())
        if not column.name.startswith(("is_", "replaced_")) or any(first[column.name].to_pylist())
    ]
    cells = [[_cell(c, value) for value in first[c.name].to_pylist()] for c in columns]
    return Table(
        [Heading(c.heading, MEANINGS.get(c.heading), _style(c.name, first)) for c in columns],
        [list(row) for row in zip(*cells, strict=True)],
        rows.num_rows,
    )


def figure(drawn: go.Figure) -> dict[str, Any]:
    """A figure's height, and its JSON, in which Plotly has escaped what could end a script."""
    return {"height": drawn.layout.height, "json": drawn.to_json(validate=False, engine="json")}


def _cell(column: readable.Column, value: object) -> tuple[str, str | None]:
    text = "" if value is False else column.text(value)
    link = _LINKS[column.name](text) if column.name in _LINKS else None
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…", link


def _style(name: str, rows: pa.Table) -> str:
    kind = rows[name].type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "number"
    if name in (*SEQUENCES, "peptidoform"):
        return "letters"
    return "words" if name in ("remark", "protein_name", "known_as", "disease") else "text"

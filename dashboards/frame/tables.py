"""Tables that show their first rows, offer all rows as CSV, and can have buttons on each row."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import streamlit as st

from ptmdb.dashboards.frame import data, table_cells
from ptmdb.dashboards.frame.data import Row
from ptmdb.formats.text import cells
from ptmdb.reports import headings

SHOWN = 1000
_FOLDER = Path(__file__).parent
# An HTML table, since the headings and cells of `st.dataframe` cannot wrap and get cut off.
_draw = st.components.v2.component(
    "ptmdb_table",
    html="<div class='rows' tabindex='0'></div>",
    css=(_FOLDER / "table.css").read_text("utf-8"),
    js=(_FOLDER / "table.js").read_text("utf-8"),
)


def show(
    rows: pa.Table | Sequence[Row],
    name: str,
    shown: str = "",
    *,
    actions: Mapping[str, Callable[[Row], object]] | None = None,
    labels: Mapping[str, tuple[str, str | None]] | None = None,
    lines: int = 10,
    total: int | None = None,
    whole: Callable[[], pa.Table] | None = None,
    empty: str = "Nothing under these filters.",
    has_csv: bool = True,
) -> None:
    """Show the columns in `shown` that have values, or all. The download has every column.

    Where `rows` are only the first of `total`, `whole` fetches the download.
    """
    table = rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(list(rows))
    if not table.num_rows:
        st.caption(empty)
        return
    filled = [column for column in shown.split() if table[column].null_count < table.num_rows]
    names = filled or table.column_names
    sort = (st.session_state.get(f"rows-{name}") or {}).get("sort")
    if sort and sort["name"] in names and not pa.types.is_nested(table[sort["name"]].type):
        is_place = sort["name"] == "site" and "position" in table.column_names  # C9 before C10
        keys = table["position" if is_place else sort["name"]]
        table = table.take(pc.array_sort_indices(keys, order=sort["order"]))
    page = table.slice(0, SHOWN)
    drawn = [_column(page, column, labels or {}) for column in names]
    with st.container(key=f"table-{name}", gap="xxsmall"):
        click = _draw(
            key=f"rows-{name}",
            data={
                "columns": [head for head, _ in drawn],
                "rows": list(zip(*(texts for _, texts in drawn), strict=True)),
                "actions": list(actions or ()),
                "sort": sort,
                "lines": lines,
            },
            on_sort_change=lambda: None,
            on_click_change=lambda: None,
        ).click
        if has_csv:
            with st.container(horizontal=True, vertical_alignment="center"):
                download(whole or (lambda: table), name)
                if (total := total or table.num_rows) > page.num_rows:
                    st.caption(f"The first {page.num_rows:,} of {total:,} rows.")
                elif total > lines:
                    st.caption(f"{total:,} rows")
    if click and actions and click["action"] in actions and click["row"] < page.num_rows:
        actions[click["action"]](page.slice(click["row"], 1).to_pylist()[0])


def _column(
    page: pa.Table, name: str, labels: Mapping[str, tuple[str, str | None]]
) -> tuple[dict[str, str], Sequence[table_cells.Cell]]:
    """A column's heading and its cells."""
    title, number_format = labels.get(name) or headings.label(name)
    kind, values = page[name].type, page[name].to_pylist()
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    head = {
        "name": name,
        "title": title,
        "help": headings.MEANINGS.get(title, ""),
        "style": "number" if is_number else "code" if name in headings.SEQUENCES else "text",
    }
    if pa.types.is_string(kind) and title != name:  # SQL's own columns stay as they are
        unimod = data.unimod_accessions() if name == "name" else {}
        if links := table_cells.linked(name, values, unimod):
            return head, links
    return head, [table_cells.written(value, number_format) for value in values]


def download(fetch: Callable[[], pa.Table], name: str, label: str = "CSV") -> None:
    """A button that saves a table as CSV.

    `fetch` runs at the click, in a thread that cannot see the URL.
    """
    st.download_button(
        label,
        lambda: as_csv(fetch()),
        f"{name}.csv",
        "text/csv",
        key=f"download-{name}",
        on_click="ignore",
        type="tertiary" if label == "CSV" else "secondary",
        icon=":material/download:",
    )


def as_csv(table: pa.Table) -> bytes:
    """CSV with a byte-order mark, by which Excel knows UTF-8, and with formulas escaped."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(cells.inert, table.column_names))
    for batch in table.to_batches(4096):
        values = (map(_cell, column.to_pylist()) for column in batch.columns)
        writer.writerows(zip(*values, strict=True))
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float | Decimal):
        return value
    return cells.inert(";".join(map(str, value)) if isinstance(value, list) else str(value))

"""Tables that show their first rows, offer all rows as CSV, and can have buttons on each row."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa
import streamlit as st

from ptmdb.dashboards.frame import columns
from ptmdb.dashboards.frame.data import Row
from ptmdb.formats.text import cells

SHOWN = 1000
_ROW_PIXELS = 30
_WIDTHS = {"name": 190, "proteins": 140, "accessions": 140}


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
) -> None:
    """Show the columns in `shown` that have values, or all. The download has every column.

    Where `rows` are only the first of `total`, `whole` fetches the download.
    """
    table = rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(list(rows))
    if not table.num_rows:
        st.caption(empty)
        return
    filled = [column for column in shown.split() if table[column].null_count < table.num_rows]
    page = table.slice(0, SHOWN).select(filled or table.column_names)
    config: dict[str, Any] = {}
    for column in page.column_names:
        title, number_format = (labels or {}).get(column) or columns.label(column)
        config[column] = (
            st.column_config.NumberColumn(title, format=number_format)
            if number_format
            else st.column_config.Column(title, width=_WIDTHS.get(column) if shown else None)
        )
    for place, action in enumerate(actions or ()):
        page = page.add_column(place, action, pa.array([action] * page.num_rows))
        config[action] = st.column_config.ButtonColumn(
            "", width=30 + 7 * len(action), pinned=True, key=f"{name}-{action}"
        )
    with st.container(key=f"table-{name}", gap="xxsmall"):
        st.dataframe(
            page,
            column_config=config,
            hide_index=True,
            placeholder="",
            row_height=_ROW_PIXELS,
            height=36 + _ROW_PIXELS * min(page.num_rows, lines),
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            download(whole or (lambda: table), name)
            if (total := total or table.num_rows) > page.num_rows:
                st.caption(f"The first {page.num_rows:,} of {total:,} rows.")
            elif total > lines:
                st.caption(f"{total:,} rows")
    for action, act in (actions or {}).items():
        click = st.session_state.get(f"{name}-{action}")
        if click and click["row"] < table.num_rows:
            act(table.slice(click["row"], 1).to_pylist()[0])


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

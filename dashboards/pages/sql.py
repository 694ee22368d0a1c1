"""Read-only SQL, with the schema and examples at hand."""

import pyarrow as pa
import streamlit as st

from ptmdb import PtmdbError
from ptmdb.dashboards.frame import data, markup, tables, url
from ptmdb.reports.example_queries import EXAMPLES

_ROWS = 100_000


def show() -> None:
    left, right = st.columns([3, 2], gap="medium")
    with left:
        st.selectbox(
            "Examples",
            list(EXAMPLES),
            index=None,
            placeholder="Start from an example",
            key="example",
            on_change=lambda: url.put(query=EXAMPLES.get(st.session_state["example"])),
        )
        query = url.text("query")
        with st.form("query", border=False):
            typed = st.text_area("Query", query, height=190, placeholder="select * from psms")
            if st.form_submit_button("Run", type="primary"):
                url.change(query=typed)
    with right:
        _schema()
    st.caption(
        "One SELECT in DuckDB's SQL, on the whole store: the sidebar's filters do not apply. "
        "It can only read the store, and has 30 seconds."
    )
    if query.strip():
        _result(query)


def _schema() -> None:
    columns = data.ask("schema").to_pylist()
    kinds = {row["table"]: row["kind"] for row in columns}
    names = sorted(kinds, key=lambda name: (name != "psms", kinds[name] != "view", name))
    name = url.choice("Columns of", "table", names, lambda one: f"{one} ({kinds[one]})")
    tables.show([row for row in columns if row["table"] == name], "schema", "column type", lines=7)


def _result(query: str) -> None:
    with st.spinner("Running"):
        rows = data.ask("sql_preview", query, rows=_ROWS + 1)
    if rows.num_rows > _ROWS:
        markup.notice(f"Cut at {_ROWS:,} rows, in the CSV too. `ptmdb sql` gives all.", "warning")
    rows = rows.slice(0, _ROWS)
    actions = {
        label: lambda row, key=key, name=name: url.go("spectrum", **{name: row[key]})
        for label, key, name in (("Spectra", "peak_id", "peak_id"), ("Spectrum", "psm_id", "psm"))
        if key in rows.column_names and label not in rows.column_names
    }
    tables.show(
        _simple(rows),
        "query",
        actions=actions,
        labels={name: (name, None) for name in rows.column_names},
        lines=14,
        empty="No rows.",
    )


def _simple(rows: pa.Table) -> pa.Table:
    """The table with only numbers, booleans and text, which a page and a CSV can both hold."""
    columns = []
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        kind = column.type
        if pa.types.is_decimal(kind):
            try:
                column = column.cast(pa.float64() if kind.scale else pa.int64())
            except pa.ArrowInvalid:  # too large for 64 bits
                column = column.cast(pa.string())
        elif pa.types.is_temporal(kind) or not (pa.types.is_primitive(kind) or kind == pa.string()):
            try:
                texts = [None if value is None else str(value) for value in column.to_pylist()]
            except (OverflowError, ValueError):
                raise PtmdbError(f"The column {name} cannot be shown. Cast it to text.") from None
            column = pa.array(texts, pa.string())
        columns.append(column)
    return pa.table(columns, rows.column_names)

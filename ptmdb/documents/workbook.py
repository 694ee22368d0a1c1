"""An Excel workbook with a sheet for each report."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ptmdb.documents.contents import Contents, where
from ptmdb.formats.text import cells
from ptmdb.reports import groups, readable, tables
from ptmdb.reports.headings import MEANINGS
from ptmdb.reports.quantities import peptidoforms
from ptmdb.reports.quantities.matrix import matrix
from ptmdb.store.connection import reading

# Excel's own limits.
MOST_ROWS = 1_048_575  # below the headings
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767

_CHARACTER_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel would read _x0041_ as A
_WIDEST = 45  # characters
_SAMPLED_ROWS = 200  # for a column's width
_BOLD = Font(bold=True)
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_RAW = "A raw ratio or p-value leaves the change of the protein in."


class _Sheet(NamedTuple):
    title: str
    table: pa.Table
    users: Collection[str] = ()  # the columns that are named after samples
    psms: str = "Spectra"  # the heading of that column


def write(path: Path, contents: Contents) -> list[str]:
    """Write the workbook, and return warnings of what it could not hold."""
    book = Workbook(write_only=True)
    summary = book.create_sheet("Summary")
    warnings, headings = [], set()
    for sheet in _sheets(contents):
        columns = readable.columns_of(sheet.table, users=sheet.users)
        columns = [c._replace(heading=sheet.psms) if c.name == "psms" else c for c in columns]
        columns.sort(key=lambda column: column.name != "gene" or column.name in sheet.users)
        _write_table(book.create_sheet(sheet.title), sheet.table, columns[:_MOST_COLUMNS])
        headings |= {column.heading for column in columns}
        if sheet.table.num_rows > MOST_ROWS or len(columns) > _MOST_COLUMNS:
            warnings.append(
                f"The sheet {sheet.title} is cut short, as Excel cannot hold "
                f"{sheet.table.num_rows:,} rows of {len(columns):,} columns. "
                "`ptmdb report --format csv` has them all."
            )
    _write_summary(summary, contents, warnings, headings)
    book.save(path)
    return warnings


def _sheets(contents: Contents) -> Iterator[_Sheet]:
    path, scope, reports = contents.path, contents.scope, contents.reports
    if contents.comparison:
        yield _Sheet("Comparison", contents.comparison.table)
    shifts = reports["shifts"]
    yield _Sheet("Shifts", shifts)
    yield _Sheet("Shifts by sample", _by_sample(contents))
    yield _Sheet("Matrix", tables.report(path, "matrix", scope, False, False))
    for name in ("sites", "substitutions", "proteins"):
        yield _Sheet(name.capitalize(), reports[name])
    with reading(path) as connection:
        sources = peptidoforms.with_quantities(
            connection, groups.runs_or_channels(connection, scope)
        )
    samples = {name for s in sources for name in (s.sample, f"{s.experiment}: {s.sample}")}
    for by in ("site", "protein") if sources else ():
        yield _Sheet(f"{by.capitalize()} quantities", matrix(path, by, scope, False), samples)
    if (methods := tables.report(path, "methods", scope, False, False)).num_rows:
        yield _Sheet("Methods compared", methods)
    runs, quality = contents.overview["runs"].drop_columns("is_drawn"), contents.overview["quality"]
    for name in quality.column_names:  # both are in the order of the runs
        runs = runs if name in runs.column_names else runs.append_column(name, quality[name])
    yield _Sheet("Runs", runs, psms="Identified")


def _by_sample(contents: Contents) -> pa.Table:
    """The report of shifts by sample, with the mass and name in place of the id."""
    table = tables.report(contents.path, "shifts", contents.scope, True, False)
    shifts = contents.reports["shifts"]
    row_of = {peak_id: row for row, peak_id in enumerate(shifts["peak_id"].to_pylist())}
    table = where(table, [peak_id in row_of for peak_id in table["peak_id"].to_pylist()])
    rows = pa.array([row_of[peak_id] for peak_id in table["peak_id"].to_pylist()], pa.int64())
    for name in ("name", "mass"):
        table = table.add_column(0, name, shifts[name].take(rows))
    return table.append_column("row", rows).sort_by("row").drop_columns("row")


def _write_table(sheet: Any, table: pa.Table, columns: list[readable.Column]) -> None:
    for number, column in enumerate(columns, 1):
        texts = map(column.text, table[column.name][:_SAMPLED_ROWS].to_pylist())
        width = max([len(column.heading) + 4, *(len(text) + 2 for text in texts)])
        sheet.column_dimensions[get_column_letter(number)].width = min(width, _WIDEST)
    sheet.freeze_panes = "A2"
    table = table.slice(0, MOST_ROWS)
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{table.num_rows + 1}"
    sheet.append([_text(sheet, column.heading, font=_BOLD) for column in columns])
    for batch in table.to_batches(4096):
        values = [[_cell(sheet, c, one) for one in batch[c.name].to_pylist()] for c in columns]
        for row in zip(*values, strict=True):
            sheet.append(row)


def _cell(sheet: Any, column: readable.Column, value: object) -> Any:
    """A bare value where that will do, as it is several times as quick to write."""
    shown = column.value(value)
    if isinstance(shown, str):
        return shown if shown.isalnum() and len(shown) < _LONGEST_TEXT else _text(sheet, shown)
    if shown is None or column.number_format != "percent":
        return shown
    cell = WriteOnlyCell(sheet, shown)
    cell.number_format = "0.0%"
    return cell


def _text(sheet: Any, text: str, **styles: Any) -> Any:
    """A cell that is text, even if it looks like a formula or an error code."""
    text = _CHARACTER_CODE.sub("_x005F_", cells.without_controls(text))
    cell = WriteOnlyCell(sheet, text[:_LONGEST_TEXT])
    cell.data_type = "s"
    for name, style in styles.items():
        setattr(cell, name, style)
    return cell


def _write_summary(sheet: Any, contents: Contents, warnings: list[str], headings: set[str]) -> None:
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 28, 120
    comparison, methods = contents.comparison, contents.methods
    compared = []
    if comparison:
        a, b = comparison.groups
        compared = [comparison.summary, f"A is {a}, and B is {b}.", *comparison.notes]
        compared += [_RAW] * comparison.has_raw
    lines: list[tuple[str, str | int]] = [
        ("Report", contents.title),
        *(("", sentence) for sentence in (*contents.lead, *warnings)),
        *contents.counts.items(),
        *(
            (f"{'Problem: ' * check['is_problem']}{check['topic']}", check["text"])
            for check in contents.overview["checks"].to_pylist()
        ),
        *(("Comparison", text) for text in compared),
        *(("Methods", paragraph) for paragraph in methods.paragraphs),
        ("References", "\n".join(methods.references)),
        *((heading, MEANINGS[heading]) for heading in MEANINGS if heading in headings),
    ]
    for topic, value in lines:
        shown = _text(sheet, value if isinstance(value, str) else f"{value:,}", alignment=_WRAPPED)
        sheet.append([_text(sheet, topic, font=_BOLD, alignment=_WRAPPED), shown])

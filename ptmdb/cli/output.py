"""Results on stdout as a table, CSV or JSON, and notes on stderr.

Titles, names and accessions come from users' files, so they are only ever shown as text: neither
a terminal nor a spreadsheet gets to run them.
"""

from __future__ import annotations

import csv
import io
import json
import math
import sys
from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptmdb.errors import PtmdbError
from ptmdb.formats.text import cells

if TYPE_CHECKING:
    import pyarrow as pa

_WIDEST_COLUMN = 60  # a longer cell runs on, and does not widen the other rows
_TABLE_DIGITS = 12  # hides the noise of binary fractions, and no more


class Format(StrEnum):
    """How a result is printed."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", help="Print the rows as an aligned table, as CSV or as JSON.")
]


def write(table: pa.Table, output_format: Format = Format.TABLE) -> None:
    """Print a result on stdout."""
    if output_format is not Format.TABLE and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # files are the same everywhere
    lines = {Format.TABLE: _table_lines, Format.CSV: _csv_lines, Format.JSON: _json_lines}[
        output_format
    ]
    for line in lines(table):
        sys.stdout.write(f"{line}\n")


def rounded(table: pa.Table, digits: dict[str, int]) -> pa.Table:
    """The table with each column named in `digits` rounded to that many decimals."""
    import pyarrow.compute as pc

    for name, count in digits.items():
        table = table.set_column(table.column_names.index(name), name, pc.round(table[name], count))
    return table


def note(message: str) -> None:
    """Print a remark, a warning or an error on stderr."""
    print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """The text with terminal control characters escaped. Tabs and new lines stay."""
    return cells.without_controls(text).replace("\r", "\\r")


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(4096):
        try:
            columns = [column.to_pylist() for column in batch.columns]
        except (OverflowError, ValueError) as error:  # such as a date past the year 9999
            raise PtmdbError(f"A value cannot be printed ({error}). Cast it to text.") from error
        yield from zip(*columns, strict=True)


def _plain(value: Any) -> Any:
    """The value as a JSON type. JSON has no NaN or infinity, so those become null."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Decimal):  # DuckDB's sums of integers arrive as decimals
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str | int | float | Decimal):
        return str(value)
    plain = _plain(value)
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def _csv_lines(table: pa.Table) -> Iterator[str]:
    class Echo:
        def write(self, line: str) -> str:
            return line.removesuffix("\r\n")

    writer = csv.writer(Echo())  # with its own line end, so that it quotes both CR and LF
    yield writer.writerow(map(_csv_cell, table.column_names))
    for row in _rows(table):
        yield writer.writerow(map(_csv_cell, row))


def _csv_cell(value: Any) -> str:
    text = _text(value)
    return text if isinstance(value, int | float | Decimal) else cells.inert(text)


def _json_lines(table: pa.Table) -> Iterator[str]:
    keys: list[str] = []
    for name in table.column_names:  # a join can repeat a name, and an object cannot
        key, copy = name, 1
        while key in keys:
            copy += 1
            key = f"{name}_{copy}"
        keys.append(key)
    yield "["
    for number, row in enumerate(_rows(table), 1):
        record = json.dumps(dict(zip(keys, map(_plain, row), strict=True)))
        yield f"  {record}{',' if number < table.num_rows else ''}"
    yield "]"


def _table_lines(table: pa.Table) -> Iterator[str]:
    # Laid out here because rich's tables shorten cells to fit the terminal, and are slow.
    from pyarrow import types
    from rich.cells import cell_len

    header = [_table_cell(name) for name in table.column_names]
    body = [[_table_cell(value) for value in row] for row in _rows(table)]
    widths = [
        min(max(map(cell_len, own)), _WIDEST_COLUMN) for own in zip(header, *body, strict=True)
    ]
    numeric = [
        types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)
        for kind in table.schema.types
    ]
    for row in (header, ["-" * width for width in widths], *body):
        padded = []
        for cell, width, is_number in zip(row, widths, numeric, strict=True):
            padding = " " * (width - cell_len(cell))
            padded.append(padding + cell if is_number else cell + padding)
        yield "  ".join(padded).rstrip()


def _table_cell(value: Any) -> str:
    if isinstance(value, float) and abs(value) < 10**_TABLE_DIGITS:
        value = float(f"{value:.{_TABLE_DIGITS}g}")
    return cells.one_line(_text(value))

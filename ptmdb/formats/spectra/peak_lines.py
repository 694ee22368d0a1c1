"""The tokeniser of text peak lists (MGF, ms2, pkl, dta).

It splits a file into lines of text and blocks of numeric rows, and parses the numbers in bulk.
"""

import math
import re
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.text import decoding, limits
from ptmdb.formats.text.numbers import number
from ptmdb.formats.text.source import Source

Floats = NDArray[np.float64]
Columns = tuple[Floats, Floats, NDArray[np.int64]]

_STARTS_NUMBER = np.isin(np.arange(256), list(b"0123456789.+-"))
_INDENT = re.compile(rb"^[ \t\f]+", re.MULTILINE)
_COMMA_SEPARATED = re.compile(r"\d+\.\d+(?:\s*,\s*[^\s,]*)+")
_NOT_A_HEIGHT = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)


class Words(NamedTuple):
    """A line that does not start with a number, stripped. A blank line is one too."""

    line: int
    text: str


class Rows(NamedTuple):
    """Adjacent lines that start with a number. The arrays have one entry for each line."""

    line: int  # of the first
    first: Floats  # the first field, usually an m/z
    second: Floats  # NaN where a line has one field
    fields: NDArray[np.int64]  # how many a line has
    raw: bytes


class Peaks:
    """Collects the peaks of one spectrum."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._parts: list[tuple[Floats, Floats]] = []
        self.count = 0

    def add(self, line: int, mz: Floats, intensity: Floats) -> None:
        """Append the peaks that start at a line."""
        self._parts.append((mz, intensity))
        self.count += len(mz)
        if self.count > limits.PEAKS_PER_SPECTRUM:
            raise _too_many_peaks(self._source, line)

    def add_pairs(self, rows: Rows, start: int = 0, stop: int | None = None) -> None:
        """Append rows in a format where a peak without a height means damage."""
        if len(short := np.flatnonzero(rows.fields[start:stop] < 2)):
            raise self._source.error(
                "a peak has no height, so the file may be cut short. Copy or export it again.",
                rows.line + start + int(short[0]),
            )
        self.add(rows.line + start, rows.first[start:stop], rows.second[start:stop])

    def take(self) -> tuple[Floats, Floats]:
        """Return the collected m/z and intensities, and empty the collector."""
        parts, self._parts, self.count = self._parts or [(np.empty(0), np.empty(0))], [], 0
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


def scan(
    source: Source, on_no_final_newline: Callable[[], None] | None = None
) -> Iterator[Words | Rows]:
    """Every line of a file, in order."""
    line = 1
    for block in decoding.blocks(source, on_no_final_newline):
        starts, leading = _line_starts(block)
        if ((leading <= ord(" ")) & (leading != ord("\n"))).any():
            block = _INDENT.sub(b"", block)
            starts, leading = _line_starts(block)
        numeric = _STARTS_NUMBER[leading]
        # A piece is one line of words or a whole stretch of numbers.
        opens = np.flatnonzero(~(numeric & np.concatenate(([False], numeric[:-1]))))
        firsts = [*opens.tolist(), len(starts)]
        cuts = [*starts[opens].tolist(), len(block)]
        pieces = [block[start:stop] for start, stop in pairwise(cuts)]
        kinds = numeric[opens].tolist()
        joined = b"".join(piece for piece, is_rows in zip(pieces, kinds, strict=True) if is_rows)
        first, second, fields = _columns(joined, np.flatnonzero(numeric) + line, source)
        row = 0
        for index, piece in enumerate(pieces):
            if kinds[index]:
                rows = slice(row, row + firsts[index + 1] - firsts[index])
                yield Rows(line + firsts[index], first[rows], second[rows], fields[rows], piece)
                row = rows.stop
            else:
                yield Words(line + firsts[index], decoding.decode(piece).strip())
        line += len(starts)


def paragraphs(
    source: Source, on_no_final_newline: Callable[[], None]
) -> Iterator[tuple[Words | None, Rows]]:
    """The rows between blank lines, each with the line of words above them if there is one."""
    title: Words | None = None
    parts: list[Rows] = []
    for item in chain(scan(source, on_no_final_newline), [Words(0, "")]):
        if isinstance(item, Rows):
            parts.append(item)
            if item.line + len(item.first) - parts[0].line > limits.PEAKS_PER_SPECTRUM + 1:
                raise _too_many_peaks(source, parts[0].line)
        elif not item.text.startswith("#"):
            if parts:
                lines, first, second, fields, raw = zip(*parts, strict=True)
                columns = np.concatenate(first), np.concatenate(second), np.concatenate(fields)
                yield title, Rows(lines[0], *columns, b"".join(raw))
                title, parts = None, []
            if title is not None and (item.text or not item.line):
                raise source.error(
                    f"{decoding.quoted(title.text)} has no spectrum below it. Remove the line, or "
                    "give the file its format's suffix.",
                    title.line,
                )
            title = item if item.text else title


def split_fields(line: str) -> list[str]:
    """The fields of a row. A comma separates them only after a number with a decimal point."""
    if "," in line and _COMMA_SEPARATED.fullmatch(line.strip()):
        line = line.replace(",", " ")
    return line.replace(";", " ").split()


def _too_many_peaks(source: Source, line: int) -> PtmdbError:
    return source.error(
        f"a spectrum has more than the limit of {limits.PEAKS_PER_SPECTRUM:,} peaks. "
        "Export it with peak picking.",
        line,
    )


def _line_starts(block: bytes) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    data = np.frombuffer(block, np.uint8)
    starts = np.concatenate(([0], np.flatnonzero(data == ord("\n"))[:-1] + 1))
    return starts, data[starts]


def _columns(rows: bytes, lines: NDArray[np.int64], source: Source) -> Columns:
    """The first field, second field and number of fields of each row.

    Tries the fastest and strictest parser first. The last one goes row by row, and so can name the
    faulty line.
    """
    if rows:
        for parse in (_parse_table, _parse_ragged):
            try:
                columns = parse(rows)
            except (pa.ArrowException, ValueError):
                continue
            if len(columns[0]) == len(lines):
                return columns
    values = np.empty((3, len(lines)))
    for index, row in enumerate(rows.split(b"\n")[:-1]):
        try:
            values[:, index] = _parse_row(decoding.decode(row))
        except ValueError as error:
            raise source.error(
                f"{error}. A peak is an m/z and a height, separated by a space. Correct the "
                "line or export the file again.",
                int(lines[index]),
            ) from None
    return values[0], values[1], values[2].astype(np.int64)


def _parse_table(rows: bytes) -> Columns:
    """Rows that all have the same fields, separated by one space or one tab."""
    top = rows[: rows.index(b"\n")]
    delimiter = "\t" if b"\t" in top else " "
    names = [str(index) for index in range(top.count(delimiter.encode()) + 1)]
    if len(names) != len(top.split()) or not 2 <= len(names) <= 4:
        raise ValueError("not a plain table")
    table = pyarrow.csv.read_csv(
        pa.BufferReader(rows),
        pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=len(rows) + 1),
        pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64()), null_values=[]),
        memory_pool=pa.system_memory_pool(),  # Arrow's own pool would keep what is freed
    )
    first, second = (_floats(table[name].combine_chunks()) for name in names[:2])
    return first, second, np.full(len(first), len(names))


def _parse_ragged(rows: bytes) -> Columns:
    """Rows with any blanks and any further fields, and all points or all decimal commas."""
    commas = b"," in rows and b"." not in rows
    data = np.frombuffer(rows.replace(b",", b".") if commas else rows, np.uint8)
    # Every field starts and stops at an edge, so the edges are the offsets of a string array.
    edges = np.flatnonzero(np.diff(data > ord(" "), prepend=False))
    ends = np.searchsorted(edges[::2], np.flatnonzero(data == ord("\n")))
    fields = np.diff(ends, prepend=0)
    if commas and (fields == 1).any():
        raise ValueError("a comma may part two fields")
    buffers = [None, pa.py_buffer(edges), pa.py_buffer(data)]
    words = pa.Array.from_buffers(pa.large_string(), len(edges) - 1, buffers)

    def column(field: NDArray[np.int64]) -> Floats:
        picks = pa.Array.from_buffers(pa.int64(), len(field), [None, pa.py_buffer(2 * field)])
        return _floats(words.take(picks).cast(pa.float64()))

    second = np.full(len(fields), np.nan)
    second[fields > 1] = column((ends - fields + 1)[fields > 1])
    return column(ends - fields), second, fields


def _parse_row(row: str) -> tuple[float, float, int]:
    fields = split_fields(row.partition("#")[0])
    if len(fields) == 1:
        if "," in fields[0]:
            raise ValueError(f"{decoding.quoted(row)} may be one number or two")
        return number(fields[0]), math.nan, 1
    height = math.nan if _NOT_A_HEIGHT.fullmatch(fields[1]) else None
    if height is None and "." in fields[0] and re.fullmatch(r"\d{1,3}(,\d{3})+", fields[1]):
        height = number(fields[1].replace(",", ""))  # beside a decimal point, commas group digits
    return number(fields[0]), number(fields[1]) if height is None else height, len(fields)


def _floats(array: pa.Array) -> Floats:
    # Array.to_numpy would import pandas.
    return np.frombuffer(array.buffers()[1] or b"", np.float64, len(array), 8 * array.offset)

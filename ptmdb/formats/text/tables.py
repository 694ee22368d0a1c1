"""Tables as people, programs and spreadsheets save them: delimited text, or an Excel workbook."""

import csv
import re
import shlex
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from itertools import accumulate, chain, islice
from pathlib import Path
from typing import NamedTuple

from ptmdb.errors import PtmdbError
from ptmdb.formats.text import archive, decoding, limits
from ptmdb.formats.text.source import Source

_SAMPLE_LINES = 200
_SEPARATORS = "\t;,"  # a tie goes to the first, as cells often hold the later ones
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)  # Excel's own first line
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?")
_CELL = r'(?: *"(?>(?:[^"\t]|"")*)" *|(?!")[^\t\n]*+)'
_QUOTED_ROW = re.compile(rf"{_CELL}(?>(?:\t{_CELL})*)")
_CELL_LINES = 20  # that a quoted cell of tab-separated text may span
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """A row that is not empty, with its cells trimmed and its trailing empty cells dropped."""

    line: int  # where it starts, from 1; in a workbook, the row number
    cells: list[str]
    separator: str  # " " for runs of blanks; empty in a workbook or a table of one column


def read_table(path: str | Path) -> list[Row]:
    """The rows of a CSV, TSV, semicolon or space separated file, or of a workbook's first sheet.

    Titles, comments and headers are rows like any other. Without a header, `1234,5` is two cells;
    a caller that expects a decimal comma can check `Row.separator` and rejoin them.
    """
    source = Source.of(Path(path))
    rows = list(islice(table_rows(Path(path)), limits.TABLE_ROWS + 1))
    if len(rows) > limits.TABLE_ROWS:
        raise source.error(f"it has more than the limit of {limits.TABLE_ROWS:,} rows. Split it.")
    if not rows:
        raise source.error("the table is empty. Check that this is the right file.")
    return rows


def table_rows(path: Path, on_no_final_newline: Callable[[], None] | None = None) -> Iterator[Row]:
    """The rows one at a time. `on_no_final_newline` is called if the last line has no line end."""
    source = Source.of(path)
    start = decoding.head(source)
    if start.startswith(_OLD_EXCEL):
        raise source.error("this is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if start.startswith(b"PK\x03\x04"):
        return _sheet_rows(path, source)
    return text_rows(source, on_no_final_newline)


def text_rows(
    source: Source, on_no_final_newline: Callable[[], None] | None = None
) -> Iterator[Row]:
    """The rows of delimited text, one at a time."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    lines = decoding.lines(source, on_no_final_newline)
    sample = list(islice(lines, _SAMPLE_LINES))
    if declared := _DECLARED.fullmatch(sample[0]) if sample else None:
        sample[0] = ""
    separator = declared[1] if declared else _separator(sample)
    for line, cells in _split(chain(sample, lines), separator, source):
        if cells := _trimmed(cells):
            yield Row(line, cells, separator)


def _split(lines: Iterable[str], separator: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    if separator in ("", " "):
        for number, line in enumerate(lines, 1):
            yield number, _words(line) if separator else [_unquoted(line.strip())]
        return
    # Programs write tab-separated text without quoting, so there a lone quote is only a letter.
    if separator == "\t":
        lines = _with_lone_quotes_escaped(lines)
    reader = csv.reader(
        (f"{line}\n" for line in chain(lines, ["\0"])), delimiter=separator, skipinitialspace=True
    )
    number = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0\n"):  # the end mark fell inside quotes
                break
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise source.error('a quote (") opens here and never closes. Close or remove it.', number)


def _with_lone_quotes_escaped(lines: Iterable[str]) -> Iterator[str]:
    """Tab-separated lines with every quote escaped, except those that enclose a whole cell."""
    rest = iter(lines)
    ahead: deque[str] = deque()
    while (line := ahead.popleft() if ahead else next(rest, None)) is not None:
        if '"' not in line or _QUOTED_ROW.fullmatch(line):
            yield line
            continue
        ahead.extend(islice(rest, _CELL_LINES - len(ahead)))
        joined = accumulate(ahead, "{}\n{}".format, initial=line) if line.count('"') % 2 else ()
        more = next((n for n, row in enumerate(joined) if _QUOTED_ROW.fullmatch(row)), 0)
        if more:
            yield from [line, *(ahead.popleft() for _ in range(more))]
        else:
            yield "\t".join('"' + cell.replace('"', '""') + '"' for cell in line.split("\t"))


def _words(line: str) -> list[str]:
    if '"' not in line or line.count('"') % 2:
        return line.split()
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.quotes, lexer.escape, lexer.commenters = True, '"', "", ""
    return list(lexer)


def _unquoted(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _trimmed(cells: Iterable[str]) -> list[str]:
    trimmed = [cell.strip().replace("\xa0", " ") for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _separator(sample: list[str]) -> str:
    """The separator that most lines have, and failing that, blanks."""
    lines = [line for line in sample if line.strip() and not line.lstrip().startswith("#")]
    bare = re.sub(r'"[^"\t]*"', "q", "\n".join(lines or sample)).split("\n")

    def merit(separator: str) -> tuple[int, int]:
        counts = Counter(line.count(separator) for line in bare if separator in line)
        return counts.total(), max(counts.values(), default=0)

    # Tabs are never inside cells, so ragged rows do not count against them.
    if 2 * sum("\t" in line.strip() for line in bare) > len(bare):
        return "\t"
    best = max(_SEPARATORS, key=merit)
    if best == "," and merit(";")[0] >= max(1, merit(",")[0]):
        best = ";"
    if 2 * merit(best)[0] >= len(bare) and not (best == "," and _are_decimal_commas(bare)):
        return best
    return " " if 2 * sum(len(line.split()) > 1 for line in bare) > len(bare) else ""


def _are_decimal_commas(lines: list[str]) -> bool:
    """Whether commas stand only inside numbers, in space-separated columns or a single one."""
    with_commas = [line.split() for line in lines if "," in line]
    if not all(_NUMBER.fullmatch(word) for words in with_commas for word in words if "," in word):
        return False
    has_one_name = "," not in lines[0] and len(lines[0].split()) == 1
    return has_one_name or all(len(words) > 1 for words in with_commas)


def _sheet_rows(path: Path, source: Source) -> Iterator[Row]:
    with archive.members(path) as members:  # which refuses what unpacks too far
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in members):
            raise source.error("it is a zip, but no Excel workbook. Save it as .xlsx or CSV.")
        if any(b"<!DOCTYPE" in decoding.head(member) for member in members.values()):
            raise source.error("it may declare XML entities. Save it again from a spreadsheet.")
    import openpyxl

    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in sorted(workbook.worksheets, key=lambda s: s.sheet_state != "visible"):
                sheet.reset_dimensions()  # some writers state too few rows
                numbered = enumerate(sheet.iter_rows(values_only=True), 1)
                rows = (Row(n, _trimmed(map(_shown, values)), "") for n, values in numbered)
                if filled := list(islice((r for r in rows if r.cells), limits.TABLE_ROWS + 1)):
                    return iter(filled)
    except PtmdbError:
        raise
    except Exception:  # openpyxl lets every kind of error through
        raise source.error("the workbook is damaged. Save it again, or as CSV.") from None
    return iter(())


def _shown(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)

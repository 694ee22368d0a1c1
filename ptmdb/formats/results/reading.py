"""Tells a result file's format from its content, and reads it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.formats.results import (
    fragger,
    maxquant,
    mzidentml,
    mztab,
    parquet,
    pepxml,
    sage,
    xtandem,
)
from ptmdb.formats.results.columns import Cells, key
from ptmdb.formats.results.hits import Hit, Results, run_name
from ptmdb.formats.text import decoding, tables
from ptmdb.formats.text.source import Source

READABLE = (
    "Sage's results.sage.tsv or .parquet, FragPipe's psm.tsv, MSFragger's table, MaxQuant's "
    "msms.txt, pepXML, mzIdentML, mzTab and X!Tandem's XML"
)

_HEADER_ROWS = 20  # people put titles and notes above a table
_DOCUMENTS: dict[str, tuple[bytes, Callable[[Results], None]]] = {
    "pepXML": (rb"(?s)\A\s*+(?=<).*?<msms_pipeline_analysis[\s>]", pepxml.read),
    "mzIdentML": (rb"(?s)\A\s*+(?=<).*?<MzIdentML[\s>]", mzidentml.read),
    "X!Tandem": (rb"(?s)\A\s*+(?=<).*?<bioml[\s>]", xtandem.read),
    "mzTab": (rb'(?m)^"?MTD"?\t"?mzTab-version', mztab.read),
}
_TABLES: dict[str, tuple[set[str], Callable[[int, Cells], Hit]]] = {
    "Sage": (sage.COLUMNS, sage.hit),
    "FragPipe": (fragger.FRAGPIPE_COLUMNS, fragger.fragpipe_hit),
    "MSFragger": (fragger.MSFRAGGER_COLUMNS, fragger.msfragger_hit),
    "MaxQuant": (maxquant.COLUMNS, maxquant.hit),
}


def result_format(path: Path) -> str | None:
    """The name of the format, or None if the file holds no results that can be read."""
    start = decoding.head(Source.of(path))
    for name, (mark, _) in _DOCUMENTS.items():
        if re.search(mark, start):
            return name
    try:
        first = list(islice(_rows(path), _HEADER_ROWS))
    except PtmdbError:
        if start.startswith(parquet.MARK):
            raise
        # Damage further on is for the reader to report, if the start is that of a result table.
        words = key(start.decode(errors="replace"))
        return next((n for n, (own, _) in _TABLES.items() if all(c in words for c in own)), None)
    headers = [set(map(key, row.cells)) for row in first]
    headers = [header for header in headers if maxquant.ALL_SCANS not in header]
    return next((n for n, (own, _) in _TABLES.items() if any(own <= h for h in headers)), None)


def read_results(path: Path) -> Results:
    """Every hit of a result file."""
    source = Source.of(path)
    name = result_format(path)
    if name is None:
        raise source.error(f"it is not a result file that ptmdb reads. Those are {READABLE}.")
    results = Results(source, name)
    if name in _DOCUMENTS:
        _DOCUMENTS[name][1](results)
    else:
        _read_table(path, results, *_TABLES[name])
    if not results.hits:
        counts = "".join(f" Left out, {why}: {n:,}." for why, n in results.left_out.items())
        raise source.error(f"it holds no match.{counts} Check that the search finished.")
    results.engine = results.engine or name
    unnamed = run_name(path.name)
    for hit in results.hits:
        hit.run = hit.run or unnamed
    return results


def _rows(
    path: Path, on_no_final_newline: Callable[[], None] | None = None
) -> Iterator[tables.Row]:
    if decoding.head(Source.of(path)).startswith(parquet.MARK):
        return parquet.rows(path)
    return tables.table_rows(path, on_no_final_newline)


def _read_table(
    path: Path, results: Results, own: set[str], hit: Callable[[int, Cells], Hit]
) -> None:
    header: list[str] = []
    first = ""
    for line, cells, _ in _rows(path, results.warn_of_no_final_newline):
        # Tables joined with cat repeat the header.
        if (not header or cells[0] == first) and own <= set(keys := list(map(key, cells))):
            header, first = keys, cells[0]
            continue
        if not header or (len(cells) == 1 and cells[0].startswith("#")):
            continue
        with results.at(line):
            if len(cells) > len(header):
                raise ValueError(f"the row has {len(cells)} cells, and the header {len(header)}")
            results.add(hit(line, defaultdict(str, zip(header, cells, strict=False))))

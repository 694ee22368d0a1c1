"""The rows of `psms` with their shifts, as tab-separated text or as Parquet."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import pyarrow as pa

from ptmdb.formats.exports.matches import Match, Selection, Shift
from ptmdb.formats.text import cells


def write_tsv(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write a row per match, whose last three columns list its shifts."""
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    for number, match in enumerate(selection.matches):
        if not number:
            writer.writerow([*match.row, "shifts", "shift_names", "site_probabilities"])
        shifts = match.shifts
        listed = (
            ";".join(f"{_site(match, shift)}({shift.mass:+.6f})" for shift in shifts),
            ";".join(shift.name or "" for shift in shifts),
            ";".join("" if (p := s.site_probability) is None else f"{p:.6g}" for s in shifts),
        )
        writer.writerow(map(_cell, (*match.row.values(), *listed)))


def write_parquet(path: Path, tables: Iterable[pa.Table]) -> None:
    """Write the tables as the row groups of one file."""
    from pyarrow import parquet

    tables = iter(tables)
    first = next(tables)
    with path.open("wb") as out, parquet.ParquetWriter(out, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _site(match: Match, shift: Shift) -> str:
    sequence, at = match.row["sequence"], shift.position
    if at is None:
        return "?"
    return "N-term" if at == 0 else "C-term" if at > len(sequence) else f"{sequence[at - 1]}{at}"


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return cells.inert(cells.one_line(value)) if isinstance(value, str) else value

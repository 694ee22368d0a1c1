"""The matches as a CSV file for a spreadsheet. A .tsv also has the ids and every digit."""

import csv
from pathlib import Path
from typing import IO

from ptmdb.formats.exports.matches import Match, Selection
from ptmdb.formats.text import cells
from ptmdb.reports import readable


def write_csv(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write a row per match, whose last three columns list its shifts."""
    writer = csv.writer(out)
    columns: list[readable.Column] = []
    for match in selection.matches:
        if not columns:
            columns = [readable.column(n) for n in match.row if not readable.is_internal(n)]
            writer.writerow(
                [*(c.name for c in columns), "shifts", "shift_names", "site_probabilities"]
            )
        values = [_cell(column, match.row[column.name]) for column in columns]
        writer.writerow([*values, *map(cells.inert, _shifts(match))])


def _cell(column: readable.Column, value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    shown = column.value(value)
    return cells.inert(shown) if isinstance(shown, str) else shown


def _shifts(match: Match) -> tuple[str, ...]:
    sites = ["N-term", *(f"{one}{at}" for at, one in enumerate(match.row["sequence"], 1)), "C-term"]
    each = [
        (
            f"{'?' if shift.position is None else sites[shift.position]}({shift.mass:+.4f})",
            shift.name or "",
            "" if shift.site_probability is None else f"{shift.site_probability:.2f}",
        )
        for shift in match.shifts
    ]
    return tuple(";".join(one[part] for one in each) for part in range(3))

"""The peak list of a mass fingerprint: masses alone, or with intensities."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.numbers import PROTON, number
from ptmdb.formats.text.source import Source
from ptmdb.formats.text.tables import Row, read_table

MOST_PEAKS = 2_000
_LIGHTEST, _HEAVIEST = 50, 100_000
_MASS = re.compile(
    r"(centroid|mono(isotopic)?|peak|observed|exp)?(mz|mh|mass(es)?)(da|u|th|mz|mh)?"
)
_INTENSITY = re.compile(r"(abs|rel)?(int(ens(ity|ities)?)?|height|abundance|ai|i)(au|counts)?|area")
_STARTS_AS_NUMBER = re.compile(r"[+-]?\d+[.,]\d|[+-]?\d\S*$")


class PeakMasses(NamedTuple):
    """Peaks as MH+, in order of mass."""

    mz: list[float]
    intensity: list[float]  # NaN where the list has none


class _Columns(NamedTuple):
    mass: int
    intensity: int | None
    charge: int | None = None


def read_peak_masses(path: str | Path) -> PeakMasses:
    """Read text, CSV or Excel. Titles, a header and `#` comments may come with the peaks."""
    source = Source.of(Path(path))
    rows = read_table(path)
    body = [row for row in rows if not _is_comment(row)]
    first = next((row for row in body if _is_data(row)), None)
    if first is None:
        raise source.error(
            "it has no peaks. Give one mass (MH+) a line, with or without intensity."
        )
    header = next((row for row in reversed(rows) if row.line < first.line and _named(row)), None)
    columns = header and _named(header)
    # Under a header every row with a number is a peak, so that a mistyped one is not passed over.
    start = header.line if header else first.line
    body = [r for r in body if r.line >= first.line or (r.line > start and _has_number(r))]
    if not columns:
        body = _rejoined(body, source)
        columns = _unnamed(body)
    peaks: dict[float, float] = {}
    for row in body:
        try:
            mz, intensity = _peak(row.cells, columns)
        except ValueError as error:
            raise source.error(f"{error}. Correct or remove the line.", row.line) from None
        if intensity != 0:
            peaks.setdefault(mz, intensity)
    if not 0 < len(peaks) <= MOST_PEAKS:
        raise source.error(
            f"it has {len(peaks):,} peaks above zero, and 1 to {MOST_PEAKS:,} are needed. "
            "Export the picked, monoisotopic peaks and not the whole spectrum."
        )
    return PeakMasses(sorted(peaks), [peaks[mz] for mz in sorted(peaks)])


def _is_comment(row: Row) -> bool:
    """Whether a row starts with `#`, other than as a spreadsheet error such as #N/A or #REF!."""
    return row.cells[0].startswith("#") and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", row.cells[0])


def _has_number(row: Row) -> bool:
    return any(_STARTS_AS_NUMBER.match(cell) for cell in row.cells)


def _is_data(row: Row) -> bool:
    """Whether a row looks like a peak. A mistyped one does too, so it is not taken for a title."""
    filled = [cell for cell in row.cells if cell]
    if re.match(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(\s|T|$)", filled[0]):  # a date
        return False
    numeric = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in filled)
    if _STARTS_AS_NUMBER.match(filled[0]):
        return 2 * numeric >= len(filled)
    return numeric >= 2 and 2 * numeric > len(filled)


def _named(row: Row) -> _Columns | None:
    """The columns that a header row names, or None if the row is not a header."""
    cells = row.cells
    if row.separator == " ":  # "Mass (Da)" is one name, and "#" none
        cells = [cell for cell in cells if not re.fullmatch(r"#|[(\[].*[)\]]", cell)]
    names = [re.sub("[^a-z]", "", cell.lower()) for cell in cells]

    def find(pattern: re.Pattern[str] | str) -> int | None:
        return next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), None)

    # A table with both m/z and a neutral mass is read by its m/z.
    mass = find("mz") if "mz" in names else find(_MASS)
    charge = find("z|charge") if mass is not None and "mz" in names[mass] else None
    is_prose = row.separator == " " and len(names) > 1 and find(_INTENSITY) is None
    return None if mass is None or is_prose else _Columns(mass, find(_INTENSITY), charge)


def _rejoined(rows: list[Row], source: Source) -> list[Row]:
    """Rejoin masses such as `1234,56`, whose decimal comma was taken for a column separator.

    A whole number is of no use as a mass, so such a row cannot be a mass and an intensity.
    """
    if not all(row.separator == "," and row.cells[0].isdigit() for row in rows):
        return rows
    if not all(cell.isdigit() for row in rows for cell in row.cells):
        return rows
    if wide := next((row for row in rows if len(row.cells) > 2), None):
        raise source.error(
            "commas may mark both decimals and columns here. Add a header, or use decimal points.",
            wide.line,
        )
    return [row._replace(cells=[".".join(row.cells)]) for row in rows]


def _unnamed(rows: list[Row]) -> _Columns:
    first = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    cells = [row.cells[first] for row in rows]
    if cells in ([str(n + base) for n in range(len(rows))] for base in (0, 1)):  # row numbers
        first += 1
    return _Columns(first, first + 1)


def _peak(cells: list[str], columns: _Columns) -> tuple[float, float]:
    mass, height, charge = (cells[i] if i is not None and i < len(cells) else "" for i in columns)
    if not mass:
        raise ValueError("the mass is missing")
    mz = number(mass)
    if not _LIGHTEST <= mz <= _HEAVIEST:
        raise ValueError(f"{quoted(mass)} is not a peptide's mass in Da")
    intensity = number(height) if height else math.nan
    if intensity < 0:
        raise ValueError(f"the intensity {quoted(height)} is below zero")
    protons = max(number(charge.strip("+")), 1) if charge else 1
    return mz * protons - (protons - 1) * PROTON, intensity

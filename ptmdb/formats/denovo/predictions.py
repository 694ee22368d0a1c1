"""The de novo sequences of each spectrum, as the readers of all formats produce them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.numbers import number
from ptmdb.formats.text.source import Source
from ptmdb.search.methods.denovo.reads import Read
from ptmdb.search.spectra.batch import MAX_CHARGE

MISSING = {"", "-", "null", "nan", "na", "n/a", "none", "inf", "-inf"}


@dataclass
class Prediction:
    """One spectrum, with its candidate sequences from the best down."""

    title: str
    run: str = ""  # where the file names it
    scan: int | None = None
    index: int | None = None  # of the spectrum in its file, from 0
    precursor_mz: float | None = None
    charge: int | None = None
    retention_time: float | None = None  # seconds
    reads: list[Read] = field(default_factory=list)


@dataclass
class Predictions:
    """The de novo sequences of one file, by spectrum."""

    path: Path
    format: str = "sequence list"
    tolerance: float | None = None  # Da: the program's fragment tolerance, if the file states it
    left_out: Counter[str] = field(default_factory=Counter)
    spectra: dict[tuple[object, ...], Prediction] = field(default_factory=dict)

    def add(self, spectrum: Prediction, reads: list[Read]) -> None:
        """Add a spectrum's candidates, to those of any earlier row with its title and precursor."""
        if not reads:
            self.left_out["no sequence"] += 1
            return
        key = spectrum.run, spectrum.title, spectrum.precursor_mz, spectrum.charge
        known = self.spectra.setdefault(key, spectrum).reads
        for read in reads:
            if all(read.text != other.text for other in known):
                known.append(read)


@contextmanager
def at_line(source: Source, line: int) -> Iterator[None]:
    """Turn a ValueError into the error that names the file and the line."""
    try:
        yield
    except ValueError as error:
        raise source.error(f"{error}. Correct or remove the line.", line) from None


def optional_number(cell: str) -> float | None:
    """The number in a cell, or None if it is empty or marked as missing."""
    return None if cell.lower() in MISSING else number(cell)


def optional_mz(cell: str) -> float | None:
    """The precursor m/z in a cell, or None if it is missing or zero."""
    mz = optional_number(cell) or None
    if mz is not None and not 50 <= mz < 1e5:
        raise ValueError(f"{quoted(cell)} is not a precursor m/z")
    return mz


def optional_charge(cell: str) -> int | None:
    """A positive charge, such as 2, 2.0 or 2+."""
    charge = optional_number(cell.strip("+"))
    if charge is not None and not (charge.is_integer() and 0 <= charge <= MAX_CHARGE):
        raise ValueError(f"{quoted(cell)} is not a charge from 1 to {MAX_CHARGE}")
    return int(charge) if charge else None

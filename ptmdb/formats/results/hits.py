"""The peptide-spectrum matches ("hits") of a result file, as its engine reported them."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from sys import intern
from typing import NamedTuple
from urllib.parse import unquote

from ptmdb.formats.spectra.vocabulary import index_in_title, scan_in_title
from ptmdb.formats.text import limits, numbers
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.source import Source, plain_name
from ptmdb.search.chemistry.masses import RESIDUE_MASSES, WATER
from ptmdb.search.spectra.batch import MAX_CHARGE

_MISSING = ("", "null", "nan", "na", "n/a", "#n/a", "none")
_GROUPED = re.compile(r"-?\d{1,3}(?:[. ]\d{3})+,\d+")  # 2.027,06 from a spreadsheet
_SUFFIXES = re.compile(
    r"(?:\.(?:mzmlb?|mzxml|mgf|ms2|pkl|dta|raw|wiff|d|apl|zip|tsv|csv|txt|xlsx|xml|pep|pepxml|mzid"
    r"|mztab|parquet|t|psm|sage))+$",
    re.IGNORECASE,
)
_BY_INDEX = "MS:1000774"  # the id format of a list of peak lists
_LONGEST_PEPTIDE = 10_000
_HEAVIEST = 1e6  # Da


class Modification(NamedTuple):
    """A mass on a peptide, be it a fixed modification, a variable one or an open-search shift."""

    position: int | None  # 0 is the N-terminus, length + 1 the C-terminus
    mass: float  # NaN where the file gives only a name that Unimod lacks
    name: str | None = None  # as in the file; a Unimod accession is `UNIMOD:35`
    probability: float | None = None
    ambiguous_sites: tuple[int, ...] = ()  # equally good positions; `position` is then just one
    site_probabilities: tuple[tuple[int, float], ...] = ()  # of every position that it may have


@dataclass(slots=True)
class Hit:
    """One peptide proposed for one spectrum."""

    line: int
    sequence: str
    charge: int
    precursor_mz: float
    run: str = ""
    title: str = ""
    scan: int | None = None
    index: int | None = None  # of the spectrum in its file, from 0
    retention_time: float | None = None  # seconds
    rank: int = 1
    mods: list[Modification] = field(default_factory=list)
    peptide_mass: float | None = None  # the engine's own, neutral, with the modifications
    mass_difference: float | None = None  # observed mass less peptide_mass
    error_ppm: float | None = None  # for files that give no observed mass
    shift_positions: tuple[int, ...] = ()  # where the mass difference fits best
    proteins: list[str] = field(default_factory=list)
    is_decoy: bool | None = None  # None leaves it to the proteins' names
    scores: dict[str, float] = field(default_factory=dict)
    termini: int | None = None
    missed_cleavages: int | None = None
    matched_peaks: int | None = None


@dataclass
class Results:
    """The hits of one file."""

    source: Source
    format: str = ""
    engine: str = ""
    hits: list[Hit] = field(default_factory=list)
    # By run, or under "" for all runs: site and mass. Absent where the file does not say.
    fixed: dict[str, dict[str, float]] = field(default_factory=dict)
    decoy_prefix: str = ""
    sequences: dict[str, str] = field(default_factory=dict)  # of proteins that the file spells out
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def add(self, hit: Hit) -> None:
        """Add a hit, or count why it is left out. Raises ValueError for an impossible one."""
        if not re.fullmatch(rf"[A-Za-z]{{1,{_LONGEST_PEPTIDE}}}", hit.sequence):
            raise ValueError(f"{quoted(hit.sequence)} is not a peptide sequence")
        hit.sequence = hit.sequence.upper()
        placed = [mod.position for mod in hit.mods if mod.position is not None]
        tied = [at for mod in hit.mods for at in mod.ambiguous_sites]
        scored = [at for mod in hit.mods for at, _ in mod.site_probabilities]
        for position in (*placed, *tied, *scored, *hit.shift_positions):
            if not 0 <= position <= len(hit.sequence) + 1:
                raise ValueError(f"{hit.sequence} has no position {position}")
        masses = [hit.precursor_mz, hit.peptide_mass or 0, hit.mass_difference or 0]
        if any(abs(mass) > _HEAVIEST for mass in masses + [c.mass for c in hit.mods]):
            raise ValueError(f"a mass is above {_HEAVIEST:,.0f} Da")
        if not 0 < hit.charge <= MAX_CHARGE:
            self.left_out[f"a charge outside 1 to {MAX_CHARGE}"] += 1
        elif hit.precursor_mz <= 0:
            self.left_out["no precursor"] += 1
        elif not RESIDUE_MASSES.keys() >= set(hit.sequence):
            self.left_out["a residue of unknown mass (B, X or Z)"] += 1
        else:
            hit.run, hit.proteins = intern(hit.run), [intern(p) for p in hit.proteins if p]
            self.hits.append(hit)
        if len(self.hits) > limits.RESULT_HITS:
            raise self.source.error(
                f"it has more than the limit of {limits.RESULT_HITS:,} matches. Split it by run."
            )

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Turn a ValueError into a PtmdbError that names the file and the line."""
        try:
            yield
        except ValueError as error:
            raise self.source.error(f"{error}. Correct it, or export it again.", line) from None

    def warn_of_no_final_newline(self) -> None:
        self.warnings.append("the last line has no line end, so the file may be cut short")


def optional(text: str | None) -> float | None:
    """The number in a cell, or None if it is empty or marked as missing."""
    text = (text or "").strip()
    if "," in text and _GROUPED.fullmatch(text):
        text = text.replace(".", "").replace(" ", "")
    return None if text.lower() in _MISSING else numbers.number(text)


def required(text: str | None, name: str) -> float:
    """The number in a cell. Raises ValueError, with the column's `name`, if it is missing."""
    if (value := optional(text)) is None:
        raise ValueError(f"{name} is missing, so the file may be cut short")
    return value


def count(text: str | None, most: int = 2**15) -> int | None:
    """A whole number that may be missing."""
    value = optional(text)
    if value is not None and not (value.is_integer() and abs(value) < most):
        raise ValueError(f"{quoted(text or '')} is not a whole number below {most:,}")
    return None if value is None else int(value)


def scan_number(text: str | None) -> int | None:
    """A scan number that may be missing."""
    return count(text, 2**62)


def charge_of(text: str | None) -> int:
    """A match's charge; 0 where the file has none."""
    charges = () if (text or "").lower() in _MISSING else numbers.charges(text or "")
    return charges[0] if charges else 0


def mz_of(neutral: float, charge: int) -> float:
    """The m/z of a neutral mass."""
    return neutral / max(charge, 1) + numbers.PROTON


def neutral_of(mz: float | None, charge: int) -> float | None:
    """The neutral mass of an m/z."""
    return (mz - numbers.PROTON) * charge if mz else None


def plain_mass(sequence: str) -> float:
    """The neutral mass of a peptide without modifications."""
    return sum(RESIDUE_MASSES.get(letter, math.nan) for letter in sequence) + WATER


def native_id(identifier: str, id_format: str) -> tuple[str, int | None, int | None]:
    """A spectrum's id in full, with its scan number and its index.

    Comet writes a bare number, which is an index only if the file's id format says so.
    """
    if re.fullmatch("[0-9]{1,9}", identifier):
        identifier = f"{'index' if id_format == _BY_INDEX else 'scan'}={int(identifier)}"
    return identifier, scan_in_title(identifier), index_in_title(identifier)


def unescaped(location: str) -> str:
    """A location without a URL's escapes. One that is no URL, as `10%ACN 1.raw`, stays as it is."""
    try:
        return location if " " in location else unquote(location, errors="strict")
    except UnicodeDecodeError:
        return location


def run_name(location: str) -> str:
    """A run's name, from a Windows path, a POSIX path or a URL."""
    name = plain_name(re.split(r"[\\/]", location.strip().rstrip("\\/"))[-1])
    return _SUFFIXES.sub("", name) or name


def lower_case_positions(marked: str) -> tuple[int, ...]:
    """The positions that MSFragger marks as best for a shift, as in `LVtdLTK`."""
    return tuple(at for at, letter in enumerate(marked, 1) if letter.islower())

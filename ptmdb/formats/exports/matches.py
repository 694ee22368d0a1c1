"""The records that the writers take: stored matches, with their runs and searches."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import PurePath, PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple
from urllib.parse import quote

from ptmdb.formats import proforma
from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.seeds.reference import Modification as Entry
from ptmdb.seeds.reference import unimod

Term = tuple[str, str]  # of PSI-MS: accession and name

_BY_INDEX = "MS:1000774", "multiple peak list nativeID format"
_BY_SCAN = "MS:1000776", "scan number only nativeID format"
_BY_ID = "MS:1001530", "mzML unique identifier"
_BY_THERMO_ID = "MS:1000768", "Thermo nativeID format"
_FILE_FORMATS = {
    "MGF": ("MS:1001062", "Mascot MGF format"),
    "mzML": ("MS:1000584", "mzML format"),
    "mzXML": ("MS:1000566", "ISB mzXML format"),
    "ms2": ("MS:1001466", "MS2 format"),
    "pkl": ("MS:1000565", "Micromass PKL format"),
    "mzMLb": ("MS:1002838", "mzMLb format"),
    "Thermo raw": ("MS:1000563", "Thermo RAW format"),
    "dta": ("MS:1000613", "DTA format"),
    "Bruker TDF": ("MS:1002817", "Bruker TDF format"),
}
# A run without its file is known from a result file, and the vocabulary has no term for unknown.
_TEXT = "MS:1001369", "text format"
_NAMED_WITHIN = 0.02  # Da


class Search(NamedTuple):
    """A search whose matches are written."""

    search_id: int
    method: str
    version: str
    database_id: int
    database: str
    enzyme: str | None  # its rule, such as [KR]|{P}
    missed_cleavages: int | None
    fixed: FixedModifications


class RunInfo(NamedTuple):
    """A run, with its current search."""

    run_id: int
    name: str
    path: str
    format: str
    has_scans: bool  # every spectrum has a scan number
    fragment_tolerance: float | None
    fragment_unit: str | None
    search: Search

    @property
    def location(self) -> str:
        """The file's address. A run that came without spectra has only a name."""
        if self.format not in _FILE_FORMATS:
            return quote(self.name)
        paths: tuple[PurePath, ...] = PurePosixPath(self.path), PureWindowsPath(self.path)
        return next((path.as_uri() for path in paths if path.is_absolute()), quote(self.path))

    @property
    def file_format(self) -> Term:
        return _FILE_FORMATS.get(self.format, _TEXT)

    @property
    def id_format(self) -> Term:
        """How a spectrum is named so that other tools find it in the file."""
        if self.format in ("mzML", "mzMLb"):
            return _BY_ID
        if self.format == "Thermo raw":
            return _BY_THERMO_ID
        is_numbered = self.format == "mzXML" or self.format not in _FILE_FORMATS
        return _BY_SCAN if is_numbered and self.has_scans else _BY_INDEX


class Shift(NamedTuple):
    """A mass on a peptide."""

    position: int | None
    mass: float
    site_probability: float | None = None
    name: str | None = None
    unimod_accession: str | None = None
    ambiguous_sites: tuple[int, ...] = ()  # where it may lie, if it has no position

    @property
    def entry(self) -> Entry | None:
        """Its Unimod entry, if that has its mass."""
        entry = proforma.unimod_entry(self.unimod_accession or self.name or "")
        return entry if entry and abs(entry.mass - self.mass) < _NAMED_WITHIN else None


class Place(NamedTuple):
    """Where a match lies in a protein. A decoy or an unknown protein has only its accession."""

    accession: str
    protein_id: int | None = None
    start: int | None = None
    before: str | None = None  # the residue, or - at the protein's end
    after: str | None = None


@dataclass(frozen=True)
class Match:
    """A row of `psms`, with its shifts and proteins."""

    row: dict[str, Any]
    run: RunInfo
    position: int  # of the spectrum in its file, from 1
    shifts: list[Shift]
    places: list[Place]

    @property
    def spectrum_id(self) -> str:
        """The spectrum's native id, in the run's `id_format`."""
        id_format = self.run.id_format
        if id_format == _BY_ID:
            return str(self.row["title"])
        if id_format == _BY_THERMO_ID:
            return f"controllerType=0 controllerNumber=1 scan={self.row['scan']}"
        return f"scan={self.row['scan']}" if id_format == _BY_SCAN else f"index={self.position - 1}"

    @property
    def mass(self) -> float:
        """Neutral, with every modification."""
        return float(self.row["peptide_mass"] + sum(shift.mass for shift in self.shifts))

    @property
    def observed_mass(self) -> float:
        return float((self.row["precursor_mz"] - PROTON) * self.row["charge"])

    @property
    def calculated_mz(self) -> float:
        return float(self.mass / self.row["charge"] + PROTON)

    def modifications(self) -> list[Shift]:
        """The fixed modifications and the shifts from left to right, and then the unplaced ones."""
        masses = fixed_masses(self.run.search.fixed)
        sites = enumerate(["N-term", *self.row["sequence"], "C-term"])
        fixed: dict[int | None, float] = {at: masses[site] for at, site in sites if site in masses}
        found = []
        for shift in self.shifts:
            net = shift._replace(mass=shift.mass + fixed.get(shift.position, 0.0))
            if net.entry and not shift.entry:  # it is there in place of the fixed one
                del fixed[shift.position]
                found.append(net)
            else:
                found.append(shift)
        found[:0] = [named_fixed(mass)._replace(position=at) for at, mass in fixed.items()]
        return sorted(found, key=lambda one: (one.position is None, one.position or 0))


class Selection(NamedTuple):
    """The matches to export, ordered by search and then by run."""

    runs: list[RunInfo]
    matches: Iterator[Match]
    sequences: Callable[[Collection[int]], dict[int, str]]  # of proteins, by id
    q_value: float


@cache
def fixed_masses(fixed: FixedModifications) -> dict[str, float]:
    """The total fixed mass on each residue or terminus that has one."""
    masses: dict[str, float] = {}
    for site, mass in fixed.masses:
        masses[site] = masses.get(site, 0.0) + mass
    if "L" in masses:  # the search does not tell them apart
        masses.setdefault("I", masses["L"])
    return masses


@cache
def named_fixed(mass: float) -> Shift:
    """A fixed modification, as the oldest common Unimod entry of its mass if there is one."""
    fitting = [entry for entry in unimod() if abs(entry.mass - mass) < 0.001]
    fitting.sort(key=lambda entry: not any(site.is_common for site in entry.sites))
    return Shift(None, mass, unimod_accession=fitting[0].accession if fitting else None)

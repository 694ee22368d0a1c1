"""What a comparison of fingerprints takes, and what it gives.

Masses are MH+. Inside this package the proteins are one text, joined by `*`, and a stretch of it
is a start and a stop as in a slice.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.kernels.records import Array
from ptmdb.search.spectra.accuracy import Tolerance


@dataclass(frozen=True)
class Settings:
    """MassShiftFinder's settings. Each tolerance applies at the mass of the peak."""

    peptide_tolerance: Tolerance  # of a peak from an unmodified peptide
    filter_tolerance: Tolerance  # of a peak from an autolysis product or a contaminant
    shift_tolerance: Tolerance  # between two shifts that count as equal
    unimod_tolerance: Tolerance  # of a shift from a catalogued mass
    fixed: FixedModifications
    threshold: float = 0.9  # Da; smaller shifts are ignored
    min_shift: float = -200.0
    max_shift: float = 200.0
    missed_cleavages: int = 1
    max_modifications: int = 2
    max_expected: float = 2.0
    contaminant_masses: tuple[float, ...] = ()
    contaminant_proteins: tuple[tuple[str, str], ...] = ()  # name and sequence


class PeakList(NamedTuple):
    """The peaks of one digest."""

    enzyme: Enzyme
    mz: Array
    intensity: Array  # NaN where the list has none


class Peptides(NamedTuple):
    """Theoretical peptides, in order of mass."""

    start: Array
    stop: Array
    mz: Array
    missed: Array  # missed cleavages
    before_proline: Array  # an end is a site that the enzyme's rule exempts


@dataclass
class Peak:
    """A peak and its best interpretation."""

    digest: int  # the index of its peak list
    mz: float
    intensity: float
    kind: str = "unexplained"
    start: int | None = None
    stop: int | None = None
    shift: float | None = None
    explanation: str | None = None
    expected: float | None = None  # that of the shift which it is part of
    # The probability that its fit to `kind` is chance; 1 if it fits nothing.
    chance_fit: float = 1.0
    same_as: "Peak | None" = None  # a stronger peak of this mass and protease, which represents it


class Evidence(NamedTuple):
    """A peak, interpreted as a peptide with a shift."""

    peak: int
    start: int
    stop: int
    shift: float
    role: str = "overlapping"  # or adjacent, or alone


@dataclass
class Shift:
    """A mass shift in a stretch of a protein."""

    start: int
    stop: int
    mass: float  # Da
    score: float
    expected: float  # how many shifts score as well among peaks unrelated to the protein
    evidence: list[Evidence]
    status: str  # confirmed, possible or unconfirmed
    overlap: tuple[int, int] | None = None  # the residues that all its peptides share
    covered: tuple[int, int] | None = None  # the residues of any of them
    interpretations: list[str] = field(default_factory=list)  # Y, X+Z or X+Y+Z, likeliest first
    explanations: list[str] = field(default_factory=list)
    support: list[str] = field(default_factory=list)  # what adjacent peptides show
    caveats: list[str] = field(default_factory=list)  # what else its peaks may be
    is_reported: bool = False


class Comparison(NamedTuple):
    """The outcome. Shifts are ranked, the least likely by chance first."""

    peptides: list[Peptides]  # of each digest
    peaks: list[Peak]
    shifts: list[Shift]
    proteases: int  # of different specificity

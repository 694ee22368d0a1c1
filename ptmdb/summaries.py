"""What a search or a merge tells its caller: as it goes, and at its end."""

from collections.abc import Mapping
from dataclasses import dataclass


def raised_rate_note(q_value: float) -> str | None:
    """What a reader must be told of a store whose findings are at this q-value."""
    if q_value <= 0.01:
        return None
    return (
        f"No match in this store reaches 1% FDR, which takes about 100 matches to show. Its "
        f"findings are at {q_value:.1%} FDR, the lowest rate that can be claimed."
    )


class Observer:
    """Receives a search's progress and warnings. Subclass it, and override what you need."""

    def begin(self, stage: str, total: int) -> None:
        """A stage of `total` steps begins; 0 if their number is unknown."""

    def advance(self, done: int) -> None:
        """So many more steps of the stage are done."""

    def note(self, message: str) -> None:
        """A remark or a warning."""


@dataclass(frozen=True)
class RunSummary:
    """One searched run: its spectra, its accepted matches and its tolerances."""

    name: str
    spectra: int  # in the file
    skipped: Mapping[str, int]  # by reason
    accepted: int
    fragment_tol: str
    precursor_tol: str
    tolerance_source: str  # given, measured, or fallback where too little was found to measure


@dataclass(frozen=True)
class ClassSummary:
    """The accepted matches of one class."""

    name: str
    accepted: int
    decoys: int
    planted: int | None  # entrapment matches among the accepted; None without entrapment
    near_misses: int = 0  # that score as well as these; each stands for one among them


@dataclass(frozen=True)
class ShiftSummary:
    """A frequent mass shift among the accepted matches."""

    mass: float
    psms: int
    peptides: int
    sites: tuple[str, ...]  # the most frequent
    name: str | None


@dataclass(frozen=True, repr=False)
class SearchSummary:
    """What a search found, in the runs that the store had not yet searched this way."""

    search_id: int
    runs: tuple[RunSummary, ...] = ()
    accepted: int = 0
    peptides: int = 0
    classes: tuple[ClassSummary, ...] = ()
    shifts: tuple[ShiftSummary, ...] = ()  # the most frequent
    notes: tuple[str, ...] = ()  # what can be claimed, and advice
    q_value: float = 0.01  # of the accepted matches; higher if none reaches 1% FDR

    def __repr__(self) -> str:
        if not self.runs:
            return f"<SearchSummary {self.search_id}: no new run>"
        shifts = [f"{one.mass:+.3f} {one.name or ''}".strip() for one in self.shifts[:3]]
        return (
            f"<SearchSummary {self.search_id}: {self.accepted:,} of "
            f"{sum(run.spectra for run in self.runs):,} spectra accepted at "
            f"{100 * self.q_value:.3g}% FDR (runs: {len(self.runs):,}, "
            f"peptides: {self.peptides:,}, notes: {len(self.notes)})"
            f"{'; shifts ' * bool(shifts)}{', '.join(shifts)}>"
        )


@dataclass(frozen=True)
class MergeSummary:
    """What one store added to another."""

    store: str
    runs: int
    known_runs: int  # that both had
    searches: int
    matches: int
    fingerprints: int
    modifications: int
    notes: tuple[str, ...]  # on what was renamed, pooled or left as it was

"""What a search found, in short, and what can be claimed of it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

import pyarrow as pa

from ptmdb.findings.thresholds import USUAL_Q
from ptmdb.search.fdr.features import CLASSES
from ptmdb.summaries import ClassSummary

# What is shown and advised. These are judgements.
_CHANCE_Q = 0.25  # if the best q-value is higher, nothing is worth claiming
_NOMINAL = 1.0005  # Da, the average step between nominal masses


def rows_of(table: pa.Table, *names: str) -> Iterator[tuple[Any, ...]]:
    return zip(*(table[name].to_pylist() for name in names), strict=True)


class AcceptedMatches:
    """The best matches of a search's spectra up to a q-value, counted a batch at a time."""

    def __init__(self, q_value: float) -> None:
        self.q_value, self.accepted = q_value, 0
        self._peptides: set[str] = set()
        self._counts: Counter[tuple[str, str]] = Counter()
        self._q_values: Counter[float] = Counter()  # of the targets
        self.second_peptides = 0
        self._lowest: dict[str, float] = {}  # the lowest accepted score of each class
        self._near_misses: dict[str, list[float]] = defaultdict(list)  # their scores

    @property
    def peptides(self) -> int:
        return len(self._peptides)

    @property
    def lowest_q(self) -> float | None:
        return min(self._q_values, default=None)

    def add(self, matches: pa.Table) -> tuple[dict[int, str], Counter[int]]:
        """Count a batch. Returns its accepted targets' sequences, and their number in each run."""
        sequences, by_run = {}, Counter[int]()
        names = "run", "rank", "sequence", "psm_class", "score", "q_value"
        flags = "is_decoy", "is_entrapment", "is_near_miss"
        for match, row in enumerate(rows_of(matches, *names, *flags)):
            run, rank, sequence, kind, score, q, is_decoy, is_entrapment, is_near_miss = row
            if rank > 1:  # they have error rates of their own
                self.second_peptides += q <= USUAL_Q and not is_decoy
                continue
            if not is_decoy:
                self._q_values[q] += 1
            if is_near_miss:
                self._near_misses[kind].append(score)
            if q <= self.q_value:
                origin = "decoy" if is_decoy else "entrapment" if is_entrapment else "real"
                self._counts[kind, origin] += 1
                self._lowest[kind] = min(score, self._lowest.get(kind, math.inf))
                if not is_decoy:
                    sequences[match] = sequence
                    by_run[run] += 1
        self.accepted += len(sequences)
        self._peptides.update(one.replace("I", "L").replace("J", "L") for one in sequences.values())
        if (lowest := self.lowest_q) is not None and lowest <= USUAL_Q:
            self._q_values = Counter([lowest])  # `claim` will not need the others
        return sequences, by_run

    def classes(self, entrapment: bool) -> tuple[ClassSummary, ...]:
        count = self._counts
        return tuple(
            ClassSummary(
                kind,
                count[kind, "real"] + count[kind, "entrapment"],
                count[kind, "decoy"],
                count[kind, "entrapment"] if entrapment else None,
                sum(score >= self._lowest.get(kind, math.inf) for score in self._near_misses[kind]),
            )
            for kind in CLASSES
        )

    def claim(self, searched: int) -> str | None:
        """What can be said when nothing reaches the usual level."""
        if self.accepted and self.q_value == USUAL_Q:
            return None
        if not searched:
            return "No spectrum could be searched, for the reasons above."
        best = min(self._q_values, default=1.0)
        if best > _CHANCE_Q:
            return (
                "No match can be told from chance. Check the proteins, the enzyme, the fixed "
                "modifications and the tolerances."
            )
        claimed = self.q_value if self.accepted else math.ceil(1000 * best + 1e-9) / 1000
        count = sum(targets for q, targets in self._q_values.items() if q <= claimed)
        return (
            "No match reaches 1% FDR, which takes about 100 right matches to "
            f"show. The best {count:,} can be claimed at {claimed:.1%}. All are stored and ranked: "
            f"select them with `not is_decoy and q_value <= {claimed:g}`."
        )


def beyond_limits_note(masses: Sequence[float]) -> str | None:
    """What lies outside the limits that the user gave. `masses` has one shift for each spectrum."""
    if not masses:
        return None
    cells = defaultdict(list)
    for mass in masses:
        cells[round(mass / _NOMINAL)].append(mass)
    groups = sorted(cells.values(), key=len, reverse=True)[:3]
    commonest = ", ".join(f"{median(group):+.3f} ({len(group):,})" for group in groups)
    return (
        f"Left unmatched: {len(masses):,} of the spectra fit a peptide well with a shift beyond "
        f"--min-shift or --max-shift, most often {commonest}. Widen the limits to keep them."
    )

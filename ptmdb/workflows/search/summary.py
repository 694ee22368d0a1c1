"""What a search found, in short, with advice where the results call for it."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

import pyarrow as pa

from ptmdb.findings.thresholds import USUAL_Q, claimable_q
from ptmdb.search.chemistry.modifications import N_TERM, FixedModifications
from ptmdb.search.fdr.features import CLASSES
from ptmdb.summaries import ClassSummary

# What is shown and advised. These are judgements.
_CHANCE_Q = 0.25  # if the best q-value is higher, nothing is worth claiming
_LARGEST_GROUPS = 30
_NOMINAL = 1.0005  # Da, the average step between nominal masses
_FEWEST_PEPTIDES = 10  # for advice on a fixed modification
_OXIDATION = 15.9949


class _Shift(NamedTuple):
    mass: float
    sd: float
    site: str  # a residue, N-term, C-term or empty
    is_first: bool
    match: int


def _rows(table: pa.Table, *names: str) -> list[tuple[Any, ...]]:
    return list(zip(*(table[name].to_pylist() for name in names), strict=True))


class AcceptedMatches:
    """A search's matches at 1% FDR, or else the lowest that can be claimed, by class and shift."""

    def __init__(self, matches: pa.Table, shifts: pa.Table) -> None:
        names: tuple[str, ...] = ("sequence", "psm_class", "is_decoy", "is_entrapment", "q_value")
        self._sequences: dict[int, str] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        self._q_values = [q for q, decoy in _rows(matches, "q_value", "is_decoy") if not decoy]
        self.q_value = claimable_q(min(self._q_values, default=None))
        for match, (sequence, kind, is_decoy, is_entrapment, q) in enumerate(
            _rows(matches, *names)
        ):
            if q <= self.q_value:
                self._counts[
                    kind, "decoy" if is_decoy else "entrapment" if is_entrapment else "real"
                ] += 1
                if not is_decoy:
                    self._sequences[match] = sequence
        lowest: dict[str, float] = {}
        scored = _rows(matches, "psm_class", "score", "q_value", "is_near_miss")
        for kind, score, q, _ in scored:
            if q <= self.q_value:
                lowest[kind] = min(score, lowest.get(kind, math.inf))
        for kind, score, _, is_near_miss in scored:
            self._counts[kind, "near miss"] += is_near_miss and score >= lowest.get(kind, math.inf)
        self.accepted = len(self._sequences)
        self.peptides = len(set(self._sequences.values()))
        names = ("match", "position", "residue", "mass", "mass_sd")
        found = [
            _Shift(mass, sd, self._site(match, at, residue), at in (0, 1), match)
            for match, at, residue, mass, sd in _rows(shifts, *names)
            if match in self._sequences
        ]
        self._groups = _by_mass(found)[:_LARGEST_GROUPS]

    def _site(self, match: int, position: int | None, residue: str | None) -> str:
        if position == 0:
            return N_TERM
        return "C-term" if position == len(self._sequences[match]) + 1 else residue or ""

    def classes(self, entrapment: bool) -> tuple[ClassSummary, ...]:
        count = self._counts
        return tuple(
            ClassSummary(
                kind,
                count[kind, "real"] + count[kind, "entrapment"],
                count[kind, "decoy"],
                count[kind, "entrapment"] if entrapment else None,
                count[kind, "near miss"],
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
        count = sum(q <= claimed for q in self._q_values)
        return (
            "No match reaches 1% FDR, which takes about 100 right matches to "
            f"show. The best {count:,} can be claimed at {claimed:.1%}. All are stored and ranked: "
            f"select them with `not is_decoy and q_value <= {claimed:g}`."
        )

    def advice(self, fixed: FixedModifications) -> str | None:
        """The --fixed to use, if most of some kind of site carry one shift."""
        sequences = list(self._sequences.values())
        present = Counter("".join(sequences).replace("I", "L")) + Counter({N_TERM: len(sequences)})
        wanted, found = dict(fixed.masses), []
        for group in self._groups:
            mass, by_site = _centre(group), defaultdict(list)
            for shift in group:
                by_site[shift.site].append(shift)
            by_site[N_TERM] = [shift for shift in group if shift.is_first]
            for site, shifts in by_site.items():
                peptides = {self._sequences[shift.match] for shift in shifts}
                is_usual = site == "M" and abs(mass - _OXIDATION) < 0.05
                is_most = len(shifts) > 0.5 * present[site] > 0
                if is_most and len(peptides) >= _FEWEST_PEPTIDES and not is_usual:
                    wanted[site] = fixed.on(site) + mass
                    found.append(
                        f"{mass:+.4f} on {min(len(shifts) / present[site], 1):.0%} of {site}"
                    )
        if not found:
            return None
        by_mass = defaultdict(list)
        for site, mass in sorted(wanted.items()):
            if abs(mass) > 0.1:
                by_mass[round(mass, 6)].append(site)
        options = " ".join(f"--fixed {mass}@{','.join(sites)}" for mass, sites in by_mass.items())
        return (
            f"Most sites of one kind share a shift ({'; '.join(found)}), as after a label or "
            f"another alkylating agent. You will find more with {options or '--fixed none'}"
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


def _centre(group: Sequence[_Shift]) -> float:
    return sorted(shift.mass for shift in group)[len(group) // 2]


def _by_mass(shifts: Sequence[_Shift]) -> list[list[_Shift]]:
    """The shifts grouped around their most frequent masses, the largest group first.

    A group takes the bins of 0.01 Da within two standard errors of its centre, up to 0.3 Da.
    """
    cells = defaultdict(list)
    for shift in shifts:
        cells[round(shift.mass * 100)].append(shift)
    groups = []
    for cell in sorted(cells, key=lambda cell: -len(cells[cell])):
        if group := cells.pop(cell, []):
            reach = min(30, round(1 + 200 * sorted(s.sd for s in group)[len(group) // 2]))
            for near in range(cell - reach, cell + reach + 1):
                group += cells.pop(near, [])
            groups.append(group)
    return sorted(groups, key=len, reverse=True)

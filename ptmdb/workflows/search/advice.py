"""Advice on --fixed, from the shifts that most sites of one kind carry."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from ptmdb.search.chemistry.modifications import N_TERM, FixedModifications
from ptmdb.workflows.search.summary import rows_of

# These are judgements.
_LARGEST_GROUPS = 30
_FEWEST_PEPTIDES = 10
_OXIDATION = 15.9949


@dataclass
class _Bin:
    """The shifts of about one mass, in a form that does not grow with their number."""

    masses: Counter[float] = field(default_factory=Counter)  # rounded, as are the next
    sds: Counter[float] = field(default_factory=Counter)
    sites: Counter[str] = field(default_factory=Counter)  # residues, N-term and C-term
    peptides: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # a few a site

    def take(self, other: "_Bin") -> None:
        self.masses.update(other.masses)
        self.sds.update(other.sds)
        self.sites.update(other.sites)
        for site, peptides in other.peptides.items():
            self.peptides[site] |= peptides


class SharedShifts:
    """The shifts of the accepted matches, in bins of 0.01 Da, gathered a batch at a time."""

    def __init__(self) -> None:
        self._bins: dict[int, _Bin] = defaultdict(_Bin)
        self._present: Counter[str] = Counter()

    def add(self, sequences: Mapping[int, str], shifts: pa.Table) -> None:
        """`sequences` are those of the accepted matches, by `match`."""
        self._present.update("".join(sequences.values()).replace("I", "L"))
        self._present[N_TERM] += len(sequences)
        names = "match", "position", "residue", "mass", "mass_sd"
        for match, position, residue, mass, sd in rows_of(shifts, *names):
            if sequence := sequences.get(match):
                own = self._bins[round(mass * 100)]
                own.masses[round(mass, 6)] += 1
                own.sds[round(sd, 4)] += 1
                ends = {0: [N_TERM], 1: [residue, N_TERM], len(sequence) + 1: ["C-term"]}
                for site in ends.get(position, [residue or ""]):
                    own.sites[site] += 1
                    if len(own.peptides[site]) < _FEWEST_PEPTIDES:
                        own.peptides[site].add(sequence)

    def advice(self, fixed: FixedModifications) -> str | None:
        """The --fixed to use, if most of some kind of site carry one shift."""
        wanted, found, present = dict(fixed.masses), [], self._present
        for group in self._groups()[:_LARGEST_GROUPS]:
            mass = _median(group.masses)
            for site, count in group.sites.items():
                is_usual = site == "M" and abs(mass - _OXIDATION) < 0.05
                is_most = count > 0.5 * present[site] > 0
                if is_most and len(group.peptides[site]) >= _FEWEST_PEPTIDES and not is_usual:
                    wanted[site] = fixed.on(site) + mass
                    found.append(f"{mass:+.4f} on {min(count / present[site], 1):.0%} of {site}")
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

    def _groups(self) -> list[_Bin]:
        """The shifts grouped around their most frequent masses, the largest group first.

        A group takes the bins within two standard errors of its centre, up to 0.3 Da.
        """
        bins, groups = dict(self._bins), []
        for centre in sorted(bins, key=lambda number: -bins[number].masses.total()):
            if centre in bins:
                reach, group = min(30, round(1 + 200 * _median(bins[centre].sds))), _Bin()
                for near in range(centre - reach, centre + reach + 1):
                    if near in bins:
                        group.take(bins.pop(near))
                groups.append(group)
        return sorted(groups, key=lambda group: -group.masses.total())


def _median(counts: Counter[float]) -> float:
    left = counts.total() // 2
    return next(value for value in sorted(counts) if (left := left - counts[value]) < 0)

"""Catalogued modifications and substitutions that fit a shift and the residues under it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.fingerprint.model import Settings
from ptmdb.search.methods.fingerprint.priors import COMBINES, Change, changes

# All set by judgement.
_FURTHER = 0.1  # a factor on the weight, for each modification after the first
_RECURS = 10.0  # the weight of a modification that recurs among the peaks
_MOST_REPEATS = 6  # of a modification that recurs, such as collagen's hydroxyproline
_FURTHER_RECURRING = 0.7  # in place of _FURTHER, for each further copy of such a modification
_SITE_RATIO = 5  # an entry's site is dropped if it is this many times rarer than its best


class Stretch(NamedTuple):
    """Residues that a shift may lie on, and whether each end is an end of every shifted peptide."""

    start: int
    stop: int
    is_n_term: bool
    is_c_term: bool


class Explanation(NamedTuple):
    """One or more changes. `weight` is relative: 1 for a common modification on one residue."""

    weight: float
    mass: float
    parts: tuple[tuple[Change, ...], ...]  # each part is one entry, on any of its residues


class Explainer:
    """Finds the catalogue entries that fit a mass shift in a stretch of the proteins."""

    def __init__(self, text: str, sites: Iterable[CatalogueSite], settings: Settings) -> None:
        self.text, self._settings = text, settings
        self.changes = changes(sites, settings.fixed)
        self.recurring: set[tuple[str, str]] = set()
        self._index()

    def set_recurring(self, recurring: set[tuple[str, str]]) -> None:
        """Treat these (name, residue) as common, since the peaks show them again and again."""
        self.recurring = recurring
        self.changes = [
            change._replace(weight=_RECURS)
            if (change.name, change.residue) in recurring
            else change
            for change in self.changes
        ]
        self._index()

    def _index(self) -> None:
        self._by_site: dict[tuple[str, str], list[Change]] = defaultdict(list)
        for change in sorted(self.changes, key=lambda change: change.mass):
            self._by_site[change.residue, change.position].append(change)

    def places(self, residue: str, position: str, stretch: Stretch) -> list[int]:
        """The positions in the stretch that have this residue and this kind of position."""
        start, stop, text = stretch.start, stretch.stop, self.text
        if position == "anywhere":
            found = list(range(start, stop))
        elif position == "n-term":
            found = [start] * stretch.is_n_term
        elif position == "c-term":
            found = [stop - 1] * stretch.is_c_term
        elif position == "protein-n-term":
            found = [start] * (text[start - 1] == "*" or text[start - 2 : start] == "*M")
        else:
            found = [stop - 1] * (text[stop] == "*")
        return [i for i in found if residue in ("", text[i])]

    def weights(self, start: Array, stop: Array, mass: Array, width: Array) -> Array:
        """For many stretches at once, the summed weight of the single changes that fit.

        All arrays are (stretches,). A change fits within `width` of `mass`, both in Da.
        """
        total, whole = np.zeros(len(mass)), Stretch(1, len(self.text) - 1, False, False)
        for (residue, position), listed in self._by_site.items():
            if position == "anywhere":
                here = np.zeros(len(self.text) + 1)
                here[np.array(self.places(residue, position, whole), np.int64) + 1] = 1
                count = np.cumsum(here)
                masses = np.array([change.mass for change in listed])
                summed = np.cumsum([0, *(change.weight for change in listed)])
                first, last = (np.searchsorted(masses, mass + side * width) for side in (-1, 1))
                total += (count[stop] - count[start]) * (summed[last] - summed[first])
        return total

    def options(self, stretch: Stretch) -> list[Explanation]:
        """Every change that the stretch can carry, then those of common changes together.

        Some pair of rare entries fits any mass at all, so rare ones do not combine.
        """
        entries: dict[tuple[str, float], list[tuple[Change, int]]] = defaultdict(list)
        for (residue, position), listed in self._by_site.items():
            if count := len(self.places(residue, position, stretch)):
                for change in listed:
                    entries[change.name, change.mass].append((change, count))
        found, common = [], []
        for (_, mass), sites in entries.items():
            found.append(_single(mass, sites))
            if usual := [site for site in sites if site[0].weight >= COMBINES]:
                common.append((_single(mass, usual), sum(count for _, count in usual)))
        if self._settings.max_modifications < 2:
            return found
        for (one, site_count), (other, _) in combinations_with_replacement(common, 2):
            if one is not other and self._site_count(one.parts[0] + other.parts[0], stretch) > 1:
                weight = max(one.weight, other.weight) * min(one.weight, other.weight, 1) * _FURTHER
                found.append(Explanation(weight, one.mass + other.mass, one.parts + other.parts))
            elif one is other:
                found += self._repeats(one, site_count)
        return found

    def _site_count(self, part: Sequence[Change], stretch: Stretch) -> int:
        """How many different sites these changes have."""
        return len(
            {
                (i, change.position[-6:] if not change.residue else "")
                for change in part
                for i in self.places(change.residue, change.position, stretch)
            }
        )

    def _repeats(self, one: Explanation, site_count: int) -> list[Explanation]:
        """Two or more copies of one change, as far as the stretch has sites for them."""
        recurs = any((change.name, change.residue) in self.recurring for change in one.parts[0])
        most, cost = (_MOST_REPEATS, _FURTHER_RECURRING) if recurs else (2, _FURTHER)
        return [
            Explanation(one.weight * cost ** (times - 1), one.mass * times, one.parts * times)
            for times in range(2, min(most, site_count) + 1)
        ]

    def fitting(self, stretch: Stretch, mass: float, width: float) -> list[Explanation]:
        """The explanations of a shift, the likeliest first."""
        found = [option for option in self.options(stretch) if abs(option.mass - mass) <= width]
        return sorted(
            found, key=lambda option: -log_score(option.weight, option.mass - mass, width)
        )

    def describe(self, explanation: Explanation, *stretches: Stretch) -> str:
        """The explanation as text, such as `Oxidation at M12/W15`, with protein positions."""
        words = []
        for part in dict.fromkeys(explanation.parts):
            sites = {
                i: self.text[i] + str(i - self.text.rfind("*", 0, i))
                for stretch in stretches
                for change in part
                for i in self.places(change.residue, change.position, stretch)
            }
            times = explanation.parts.count(part)
            where = "/".join(sites[i] for i in sorted(sites))
            words.append(f"{f'{times} x ' * (times > 1)}{part[0].name} at {where}")
        return " + ".join(words)


def log_score(weight: Array | float, error: Array | float, width: Array | float) -> Array:
    """The log of a weight, less the Gaussian cost of a mass error. `width` is two SDs."""
    return np.asarray(np.log(weight) - 2 * (error / width) ** 2)


def _single(mass: float, sites: list[tuple[Change, int]]) -> Explanation:
    """One entry as an explanation, given its changes and how many sites each has."""
    # A rare residue of a common entry is no likelier for it, and is named only if it must be.
    best = max(change.weight for change, _ in sites)
    sites = [site for site in sites if site[0].weight >= best / _SITE_RATIO]
    weight = sum(change.weight * count for change, count in sites)
    return Explanation(weight, mass, (tuple(change for change, _ in sites),))

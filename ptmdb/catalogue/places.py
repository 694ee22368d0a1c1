"""Which entries of the catalogue could be a given mass at a given place."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ptmdb.catalogue.entries import Entry
from ptmdb.search.chemistry import everyday
from ptmdb.seeds.reference import Site

# Bits of `Place.ends`: the residue is the first or last of its peptide, or of its protein.
FIRST, LAST, PROTEIN_FIRST, PROTEIN_LAST = 1, 2, 4, 8
_NEEDED = {
    "anywhere": 0,
    "n-term": FIRST,
    "c-term": LAST,
    "protein-n-term": PROTEIN_FIRST,
    "protein-c-term": PROTEIN_LAST,
}
# Modifications that any sample has. Only these are tried in pairs, or on a neighbouring residue,
# since some pair of Unimod's entries fits any mass at all.
EVERYDAY = frozenset(entry.accession for entry in everyday.EVERYDAY if entry.in_naming)
# Prior odds, relative to a rare natural modification in Unimod. They are judgements that put the
# kinds of entry in order, not measured frequencies.
_USER_PRIOR = 100.0
EVERYDAY_PRIOR = 10.0  # on a site that Unimod does not hide
_COMMON_PRIOR = 3.0  # any other entry on such a site
_EVERYDAY_RARE_SITE_PRIOR = 2.0
_SUBSTITUTION_PRIOR = 0.8
_NOT_UNIMOD_PRIOR = 0.25  # these are mostly known from one protein each
_CLASS_PRIORS = {"Chemical derivative": 0.3, "Isotopic label": 0.1, "Cross-link": 0.1}
_FREQUENT = 0.01  # of its sites, for an everyday modification to be expected beside another
_HEAVY_ISOTOPE = re.compile(r"(^| )\d")  # in a formula, as 2H(5)


class Place(NamedTuple):
    """Where a shift sits: its residue, its termini, and the fixed modification already there."""

    residue: str | None  # None where no fragment places the shift
    ends: int = 0  # FIRST, LAST and so on, combined
    fixed_mass: float = 0.0


class Usual(NamedTuple):
    """An everyday modification on one of its usual sites."""

    name: str
    mass: float  # less any fixed modification that it includes
    is_frequent: bool
    is_terminal: bool  # it takes up the peptide's N-terminus


class MassIndex:
    """The entries that can explain a shift, to be looked up by mass."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        chemistry = (entry for entry in entries if entry.accession not in everyday.FRAGMENT_IONS)
        self.entries = sorted(chemistry, key=lambda entry: entry.mass)
        self._masses = [entry.mass for entry in self.entries]
        self._by_accession = {entry.accession: entry for entry in self.entries}
        self.usual = cache(self._usual)

    def _usual(self, place: Place) -> list[Usual]:
        """The everyday modifications that turn up at this place."""
        found = []
        for one in everyday.EVERYDAY:
            entry = self._by_accession.get(one.accession)
            if entry is None or not prior(entry, place):
                continue
            for letters, rate in one.rates.items():
                is_frequent = rate >= _FREQUENT
                if letters == "^" and place.ends & FIRST:
                    found.append(Usual(entry.name, entry.mass, is_frequent, is_terminal=True))
                elif (place.residue or "?") in letters:
                    is_ring = not prior(entry, Place(place.residue))  # such as pyro-Glu
                    mass = entry.mass - place.fixed_mass * is_ring
                    found.append(Usual(entry.name, mass, is_frequent, is_terminal=is_ring))
        return found

    def near(self, mass: float, tolerance: float) -> list[Entry]:
        low = bisect_left(self._masses, mass - tolerance)
        return self.entries[low : bisect_right(self._masses, mass + tolerance)]

    def at(self, place: Place, mass: float, tolerance: float) -> list[tuple[float, Entry]]:
        """The entries that fit, with their priors, the likeliest first.

        One may sit on top of a fixed modification, or stand in its place.
        """
        near = [
            e for e in self.near(mass, tolerance) if not (place.fixed_mass and e.is_substitution)
        ]
        near += self.near(mass + place.fixed_mass, tolerance) if place.fixed_mass else []
        found = [(odds, entry) for entry in near if (odds := prior(entry, place))]
        return sorted(found, key=lambda pair: -pair[0])


def prior(entry: Entry, place: Place) -> float:
    """An entry's prior odds at a place: 1 for a rare natural one, 0 if it is not known there."""
    return max((site_prior(entry, site) for site in entry.sites if fits(site, place)), default=0.0)


def site_prior(entry: Entry, site: Site) -> float:
    """The prior odds of an entry on one of its own sites."""
    if entry.source == "user":
        return _USER_PRIOR
    if site.is_common:
        return EVERYDAY_PRIOR if entry.accession in EVERYDAY else _COMMON_PRIOR
    if entry.is_substitution:
        return _SUBSTITUTION_PRIOR
    usual = 1.0 if entry.source == "Unimod" else _NOT_UNIMOD_PRIOR
    if entry.accession in EVERYDAY:
        return _EVERYDAY_RARE_SITE_PRIOR
    # Unimod files some deuterated reagents with the ordinary ones.
    is_heavy = _HEAVY_ISOTOPE.search(entry.formula)
    return _CLASS_PRIORS.get("Isotopic label" if is_heavy else site.classification, usual)


def fits(site: Site, place: Place) -> bool:
    """Whether a catalogue site allows this place. I and L count as one."""
    needed = _NEEDED.get(site.position, 0)
    residues = ("", "I", "L") if place.residue in ("I", "L") else ("", place.residue)
    return site.residue in residues and place.ends & needed == needed

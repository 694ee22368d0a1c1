"""Which entries of the catalogue could be a given mass at a given place."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from ptmdb.catalogue.entries import Entry
from ptmdb.search.chemistry import everyday
from ptmdb.seeds.reference import Site

FIRST, LAST, PROTEIN_FIRST, PROTEIN_LAST = 1, 2, 4, 8
_NEEDED = {
    "anywhere": 0,
    "n-term": FIRST,
    "c-term": LAST,
    "protein-n-term": PROTEIN_FIRST,
    "protein-c-term": PROTEIN_LAST,
}
# What turns up in any sample, whatever the reagents. Only these may combine or stand as a rival
# from a neighbouring residue: some pair of Unimod's entries fits any mass at all.
EVERYDAY = frozenset(entry.accession for entry in everyday.EVERYDAY if entry.in_naming)
_UNLIKELY = {"Chemical derivative": 0.3, "Isotopic label": 0.1, "Cross-link": 0.1}


class Place(NamedTuple):
    residue: str | None  # None where no fragment places the shift
    ends: int = 0  # FIRST, LAST and so on, combined
    fixed_mass: float = 0.0


class MassIndex:
    """Entries, to be looked up by mass."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = sorted(entries, key=lambda entry: entry.mass)
        self._masses = [entry.mass for entry in self.entries]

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
    """How readily an entry is believed at a place, about 1 for a rare natural one; 0 if never."""
    return max((site_prior(entry, site) for site in entry.sites if fits(site, place)), default=0.0)


def site_prior(entry: Entry, site: Site) -> float:
    if entry.source == "user":
        return 100.0
    if site.is_common:
        return 10.0 if entry.accession in EVERYDAY else 3.0
    if entry.is_substitution:
        return 0.8
    usual = 1.0 if entry.source == "Unimod" else 0.25  # the rest are mostly of one protein each
    return 2.0 if entry.accession in EVERYDAY else _UNLIKELY.get(site.classification, usual)


def fits(site: Site, place: Place) -> bool:
    needed = _NEEDED.get(site.position, 0)
    residues = ("", "I", "L") if place.residue in ("I", "L") else ("", place.residue)
    return site.residue in residues and place.ends & needed == needed

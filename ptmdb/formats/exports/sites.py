"""One mass for each modified position, as other tools keep only one."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from ptmdb.formats.exports.matches import Shift
from ptmdb.seeds.reference import Modification as Entry

_NO_MASS = 1e-5  # Da


class Site(NamedTuple):
    """The sum of the modifications at a position."""

    position: int
    mass: float
    names: str  # of its parts, if each has one
    entry: Entry | None  # if it is one modification, which Unimod has on this residue or terminus
    is_entry_terminal: bool  # as pyro-Glu is, although the position is its residue's


def summed(sequence: str, modifications: list[Shift]) -> list[Site]:
    """The placed modifications from left to right, without positions where they cancel."""
    parts: dict[int, list[Shift]] = defaultdict(list)
    for one in modifications:
        if one.position is not None:
            parts[one.position].append(one)
    sites = []
    for position, there in sorted(parts.items()):
        mass = sum(one.mass for one in there)
        names = [one.entry.name if one.entry else one.name or "" for one in there]
        entry = there[0].entry if len(there) == 1 else None
        places = _places(entry, sequence, position) if entry else ()
        if abs(mass) > _NO_MASS:
            described = " + ".join(names) if all(names) else ""
            is_terminal = bool(places) and position not in places
            sites.append(Site(position, mass, described, entry if places else None, is_terminal))
    return sites


def _places(entry: Entry, sequence: str, position: int) -> Collection[int]:
    """Which of a position and the terminus beside it Unimod lists for the entry."""
    residue = sequence[min(max(position, 1), len(sequence)) - 1]
    ends = {"n-term": 0, "c-term": len(sequence) + 1}
    found = set()
    for site in entry.sites:
        end = ends.get(site.position.removeprefix("protein-"))
        if end is None:
            if site.residue == residue and position not in ends.values():
                found.add(position)
        elif abs(position - end) <= bool(site.residue) and site.residue in ("", residue):
            found.add(end)
    return found

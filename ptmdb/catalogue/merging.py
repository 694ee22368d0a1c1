"""Which modifications of different sources are the same thing."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from ptmdb.seeds.reference import Modification

SUBSTITUTION = "AA substitution"  # Unimod's class, which holds every one
_SAME_MASS = 0.00005  # Da: the same formula, whatever the source's table of elements
_ORDER = ("Unimod", "RESID", "UniProt", "user")


def is_substitution(modification: Modification) -> bool:
    """Whether the entry is an amino-acid substitution."""
    sites = modification.sites
    return bool(sites) and all(site.classification == SUBSTITUTION for site in sites)


def representatives(modifications: Sequence[Modification]) -> list[int]:
    """For each modification, the index of the one that represents it in the merged catalogue.

    Two are the same if they have one formula on a shared residue, as no spectrum could tell them
    apart. Unimod's own entries stay separate, since other programs know them by accession.
    """
    masses: list[float] = []
    representing: list[int] = []  # in order of mass
    result = list(range(len(modifications)))
    for index in sorted(result, key=lambda i: _ORDER.index(modifications[i].source)):
        entry = modifications[index]
        low = bisect_left(masses, entry.mass - _SAME_MASS)
        near = representing[low : bisect_right(masses, entry.mass + _SAME_MASS)]
        if entry.source != "Unimod" and entry.formula:
            ranked = [
                (_likeness(entry, modifications[representative]), -representative)
                for representative in near
            ]
            if ranked and max(ranked)[0]:
                result[index] = -max(ranked)[1]
                continue
        place = bisect_left(masses, entry.mass)
        masses.insert(place, entry.mass)
        representing.insert(place, index)
    return result


def _likeness(entry: Modification, representative: Modification) -> int:
    """How well two entries' sites agree: 0 if none is shared, 2 if a common one is, else 1."""
    shared = [
        theirs
        for theirs in representative.sites
        for ours in entry.sites
        if (theirs.residue and theirs.residue == ours.residue)
        or (theirs.position != "anywhere" and theirs.position[-6:] == ours.position[-6:])
        if not theirs.residue or theirs.residue == ours.residue
    ]
    if not shared or is_substitution(representative):
        return 0
    return 1 + any(site.is_common for site in shared)

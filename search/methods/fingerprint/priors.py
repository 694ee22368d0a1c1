"""The catalogue as changes of mass on top of the fixed modifications, each with a rough prior."""

from collections.abc import Iterable
from typing import NamedTuple

from ptmdb.search.chemistry.everyday import EVERYDAY
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, CatalogueSite, FixedModifications

SUBSTITUTION = "AA substitution"
COMBINES = 0.1  # the least weight of a change that may be one of several

_EVERYDAY = {entry.name for entry in EVERYDAY if entry.in_fingerprints}
_NATURAL = {"Post-translational", "Co-translational", "Pre-translational", "Artefact", "Multiple"}

# Relative weights of one site, where an everyday modification has 1. All set by judgement.
_UNMODIFIED = 0.3  # a site that lacks its fixed modification
_SUBSTITUTED = 0.03
_COMMON_LABEL, _RARE_LABEL = 0.01, 0.001  # isotopic labels
_EVERYDAY_AT_RARE_SITE, _RARE_NATURAL = 0.05, 0.02
_ANY_OTHER = 0.003


class Change(NamedTuple):
    """A catalogued change at one kind of site."""

    name: str
    accession: str
    mass: float  # on top of the site's fixed modification
    residue: str  # empty for any
    position: str
    weight: float  # 1 for the commonest
    is_substitution: bool


def changes(sites: Iterable[CatalogueSite], fixed: FixedModifications) -> list[Change]:
    """A change on a site that has a fixed modification takes that one's place."""
    found: dict[tuple[str, str, str], Change] = {}
    for site in sites:
        end = N_TERM if site.position.endswith("n-term") else C_TERM
        mass = site.mass - fixed.on(site.residue or end)
        change = Change(
            site.name,
            site.accession,
            mass,
            site.residue,
            site.position,
            _weight(site),
            site.classification == SUBSTITUTION,
        )
        key = site.name, site.residue, site.position
        if abs(mass) > 1e-3 and (key not in found or found[key].weight < change.weight):
            found[key] = change
    for where, mass in fixed.masses:
        residue, position = ("", where.lower()) if len(where) > 1 else (where, "anywhere")
        name = f"Unmodified {where}"
        found[name, residue, position] = Change(
            name, "", -mass, residue, position, _UNMODIFIED, False
        )
    return list(found.values())


def _weight(site: CatalogueSite) -> float:
    if site.classification == SUBSTITUTION:
        return _SUBSTITUTED
    if site.classification == "Isotopic label":
        return _COMMON_LABEL if site.is_common else _RARE_LABEL
    if site.is_common:
        return 1.0 if site.name in _EVERYDAY else COMBINES
    if site.classification in _NATURAL:
        return _EVERYDAY_AT_RARE_SITE if site.name in _EVERYDAY else _RARE_NATURAL
    return _ANY_OTHER

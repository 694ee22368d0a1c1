"""Manual de novo sequencing: what fits between two peaks."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ptmdb.search.chemistry.masses import RESIDUE_MASSES


class Site(NamedTuple):
    """A catalogued modification on one residue."""

    residue: str
    name: str
    mass: float
    is_common: bool


class Fit(NamedTuple):
    """A residue, modified or not, whose mass (Da) matches the gap between two peaks."""

    residue: str
    modification: str | None
    mass: float  # of the residue with its modification
    error: float  # the gap less that mass


def fits(
    gap: float, tolerance: float, fixed: Mapping[str, float], sites: Iterable[Site]
) -> list[Fit]:
    """Each residue that has this mass: as searched, or with one modification in place of its
    fixed one. Plain residues come first, then common modifications. L stands for I too.
    """
    options = [
        (0, residue, None, mass + fixed.get(residue, 0.0))
        for residue, mass in RESIDUE_MASSES.items()
        if residue not in "IJOU"
    ]
    modified = [
        (2 - site.is_common, site.residue.replace("I", "L"), site.name, mass + site.mass)
        for site in sites
        if (mass := RESIDUE_MASSES.get(site.residue))
        and abs(site.mass - fixed.get(site.residue, 0.0)) > 0.001
    ]
    near = sorted(
        (rank, round(abs(gap - mass), 5), residue, name or "", mass)
        for rank, residue, name, mass in (*options, *modified)
        if abs(gap - mass) <= tolerance
    )
    found = (Fit(residue, name or None, mass, gap - mass) for _, _, residue, name, mass in near)
    return list(dict.fromkeys(found))

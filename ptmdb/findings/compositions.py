"""Names that a catalogue's entries alone do not give: glycan compositions, and labels as labels."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from ptmdb.catalogue.places import Place
from ptmdb.search.chemistry.glycans import n_glycans, o_glycans
from ptmdb.search.recognition.reagents import LABELLINGS

# On the scale of `catalogue.places.prior`, and judgements. A usual composition comes before the
# catalogue's other glycans of its mass, which have 1, and one with a rarer sugar after them.
_GLYCAN_PRIOR, _RARE_SUGAR = 1.8, 0.5
_SAME_MASS = 0.001  # Da
_FAMILIES = ("SILAC", "Dimethyl")  # whose light and heavy forms are mixed in one run
_FORMS = {
    reagent.name: reagent
    for labelling in LABELLINGS
    for reagent in labelling
    if reagent.family in _FAMILIES and reagent.mass
}


class Composition(NamedTuple):
    """The sugars of a glycan, or of up to three O-glycans together."""

    mass: float
    name: str
    residues: frozenset[str]
    prior: float

    def fits(self, place: Place) -> bool:
        """A glycan falls off before the backbone breaks, so it often has no position."""
        return place.residue is None or place.residue in self.residues


def glycans_near(mass: float, tolerance: float) -> Iterator[Composition]:
    """The compositions that a search tries, within a tolerance in Da."""
    known = _compositions()
    low = bisect_left(known, mass - tolerance, key=lambda one: one.mass)
    yield from known[low : bisect_right(known, mass + tolerance, key=lambda one: one.mass)]


def label_family(mass: float) -> str | None:
    """SILAC or Dimethyl, if a fixed modification of this mass is one of their forms."""
    return next((r.family for r in _FORMS.values() if abs(r.mass - mass) < _SAME_MASS), None)


def is_label(name: str, place: Place, replaced: float) -> bool:
    """Whether the entry of this name marks a sample here, in place of `replaced` Da of a fixed one.

    Cells dimethylate proteins too, so the light form counts only in place of a heavy one.
    """
    if not (form := _FORMS.get(name)):
        return False
    if replaced:
        return label_family(replaced) == form.family
    if form.family == "SILAC":
        return place.residue in ("K", "R") and not label_family(place.fixed_mass)
    return name != "Dimethyl" and not place.fixed_mass


@cache
def _compositions() -> list[Composition]:
    sites = dict.fromkeys(o_glycans(), "ST")
    sites |= {glycan: sites.get(glycan, "") + "N" for glycan in n_glycans()}
    return sorted(
        Composition(
            glycan.mass,
            glycan.name,
            frozenset(residues),
            _GLYCAN_PRIOR * _RARE_SUGAR ** ((glycan.neugc > 0) + (glycan.dhex > 1)),
        )
        for glycan, residues in sites.items()
    )

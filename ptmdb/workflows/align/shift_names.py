"""Naming an alignment's shifts from the store's catalogue."""

from collections.abc import Sequence
from dataclasses import replace

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import FIRST, LAST, PROTEIN_FIRST, MassIndex, Place
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.methods.denovo.shifts import Name


class CatalogueNames:
    """Names a shift by its mass and site: the aligner's `Namer`.

    An entry that allows any residue at a terminus sits on the terminus, not on the residue.
    """

    def __init__(self, catalogue: Sequence[Entry], fixed: FixedModifications) -> None:
        def index(on_residues: bool) -> MassIndex:
            return MassIndex(
                replace(entry, sites=sites)
                for entry in catalogue
                if (
                    sites := tuple(
                        site
                        for site in entry.sites
                        if bool(site.residue or site.position == "anywhere") == on_residues
                    )
                )
            )

        self._fixed, self._residues, self._termini = fixed, index(True), index(False)
        self._known: dict[tuple[Place, float, float], Name | None] = {}

    def __call__(self, sequence: str, position: int, mass: float, width: float) -> Name | None:
        if 0 < position <= len(sequence):
            residue = sequence[position - 1]
            ends = FIRST * (position == 1) + LAST * (position == len(sequence))
            place = Place(residue, ends, self._fixed.on(residue))
        elif position == 0:
            place = Place(None, FIRST | PROTEIN_FIRST, self._fixed.on(N_TERM))
        else:
            place = Place(None, LAST, self._fixed.on(C_TERM))
        key = place, round(mass, 4), width
        if key not in self._known:
            self._known[key] = self._likeliest(*key)
        return self._known[key]

    def _likeliest(self, place: Place, mass: float, width: float) -> Name | None:
        index, names = self._residues if place.residue else self._termini, []
        for prior, entry in index.at(place, mass, width):
            net = min(entry.mass, entry.mass - place.fixed_mass, key=lambda own: abs(own - mass))
            names.append(Name(prior, entry.accession, entry.name, net, entry.is_substitution))
        return max(names, key=lambda name: (name.prior, -abs(name.mass - mass)), default=None)

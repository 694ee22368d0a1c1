"""Fixed modifications, and the catalogue's entries as the search sees them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ALPHABET, RESIDUE_MASSES
from ptmdb.search.kernels.records import Array

N_TERM, C_TERM = "N-term", "C-term"


@dataclass(frozen=True)
class FixedModifications:
    """Masses that every such site carries. A site is a residue, N-term or C-term."""

    masses: tuple[tuple[str, float], ...] = ()

    def on(self, site: str) -> float:
        """The fixed mass on a residue or terminus, in Da."""
        site = "L" if site in ("I", "J") else site
        return sum((mass for where, mass in self.masses if where == site), 0.0)

    def residue_masses(self) -> Array:
        """The mass of each residue code, its fixed modification included."""
        masses = np.zeros(32)
        for code, letter in enumerate(ALPHABET[1:], 1):
            masses[code] = RESIDUE_MASSES[letter] + self.on(letter)
        return masses


class CatalogueSite(NamedTuple):
    """One site of one catalogued modification."""

    accession: str
    name: str
    mass: float  # Da
    residue: str  # empty for any
    position: str  # anywhere, n-term, c-term, protein-n-term or protein-c-term
    classification: str
    is_common: bool
    neutral_loss: float  # Da; 0 for none

"""The modifications that turn up in most samples, whatever the reagents.

Unimod's own flag for a common site does not serve, as it also marks the products of reagents that
few samples have met.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Everyday(NamedTuple):
    """One such modification. The search uses them all; the flags say what else does."""

    number: int  # in Unimod
    name: str  # in Unimod
    # The prior share of sites that carry it, as an order of magnitude, by their residues. ^ is the
    # peptide's N-terminus. A search starts from these and then trains on its own matches.
    rates: Mapping[str, float]
    in_naming: bool = False  # preferred as the name of a shift, alone or as one of a pair
    in_fingerprints: bool = False  # preferred as the explanation of a mass in a fingerprint

    @property
    def accession(self) -> str:
        return f"UNIMOD:{self.number}"


_NAMING = {"in_naming": True}
_BOTH = {"in_naming": True, "in_fingerprints": True}

EVERYDAY = (
    Everyday(35, "Oxidation", {"M": 0.15, "W": 0.02, "P": 1e-3, "C": 2e-3}, **_BOTH),
    Everyday(425, "Dioxidation", {"W": 0.01, "M": 2e-3, "C": 2e-3}, **_NAMING),
    Everyday(345, "Trioxidation", {"C": 3e-3}),
    Everyday(351, "Trp->Kynurenin", {"W": 3e-3}),
    Everyday(7, "Deamidated", {"N": 0.02, "Q": 3e-3, "R": 3e-4}, **_BOTH),  # R gives citrulline
    Everyday(28, "Gln->pyro-Glu", {"Q": 0.3}, **_BOTH),
    Everyday(27, "Glu->pyro-Glu", {"E": 0.02}, **_BOTH),
    Everyday(26, "Pyro-carbamidomethyl", {"C": 0.2}),
    Everyday(385, "Ammonia-loss", {"N": 3e-3}, **_NAMING),
    Everyday(23, "Dehydrated", {"DST": 1e-3}, **_NAMING),
    Everyday(21, "Phospho", {"S": 3e-3, "T": 1e-3, "Y": 5e-4}, **_BOTH),
    Everyday(1, "Acetyl", {"^": 1e-3, "K": 1e-3}, **_BOTH),
    Everyday(34, "Methyl", {"KR": 1e-3, "DEH": 5e-4}, **_NAMING),
    Everyday(36, "Dimethyl", {"KR": 5e-4}),
    Everyday(37, "Trimethyl", {"K": 3e-4}),
    Everyday(121, "GG", {"K": 5e-4}),  # ubiquitin's remnant
    Everyday(5, "Carbamyl", {"^": 3e-3, "K": 1e-3}, **_NAMING),
    Everyday(122, "Formyl", {"^": 1e-3, "KST": 5e-4}, **_NAMING),
    # Over-alkylation, and the loss of the side chain of a methionine so alkylated.
    Everyday(4, "Carbamidomethyl", {"^": 3e-3, "KHM": 1e-3, "DE": 3e-4}, **_NAMING),
    Everyday(526, "Dethiomethyl", {"M": 2e-3}),
    Everyday(30, "Cation:Na", {"DE": 1e-3}, **_NAMING),
    Everyday(530, "Cation:K", {"DE": 3e-4}),
    Everyday(1870, "Cation:Fe[III]", {"DE": 5e-4}),
    Everyday(952, "Cation:Fe[II]", {"DE": 3e-4}),
)

# Unimod's a, b, c, x, z and z+2 ions: pieces of a longer peptide, and no modification of this one.
FRAGMENT_IONS = frozenset(f"UNIMOD:{number}" for number in (140, 991, 2132, 2141, 2142, 2143))

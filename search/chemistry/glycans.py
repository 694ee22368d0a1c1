"""Glycans as compositions of monosaccharides, and the ions that betray a glycopeptide.

A composition says how many of each sugar a peptide carries in all, not how they are linked or how
many sites share them. Names follow Unimod's, such as Hex(1)HexNAc(1)NeuAc(2).
"""

from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

SUGARS = {  # Da, as residues
    "dHex": 146.057909,
    "Hex": 162.052823,
    "HexNAc": 203.079373,
    "NeuAc": 291.095417,
    "NeuGc": 307.090331,
}
HEXNAC_OXONIUM = 204.08665  # m/z; nearly every glycopeptide gives it on collision
# Its fragments, then HexNAc-Hex, then those of the sialic acids.
OTHER_OXONIUM = (
    *(126.05495, 138.05495, 144.06552, 168.06552, 186.07608),
    366.13947,
    *(274.09213, 292.10269, 290.08704, 308.09761, 657.23489),
)


class Glycan(NamedTuple):
    """The number of each sugar, in the order of SUGARS."""

    dhex: int
    hex: int
    hexnac: int
    neuac: int = 0
    neugc: int = 0

    @property
    def mass(self) -> float:
        return sum(count * mass for count, mass in zip(self, SUGARS.values(), strict=True))

    @property
    def name(self) -> str:
        counts = {sugar: count for sugar, count in zip(SUGARS, self, strict=True) if count}
        if sum(self) == 1:
            return next(iter(counts))
        return "".join(f"{sugar}({count})" for sugar, count in counts.items())


# What stays on the peptide in its Y ions (Domon and Costello 1988): nothing, then the innermost
# sugars of O-glycans and of the N-glycan core.
Y_ION_REMNANTS = tuple(
    Glycan(*counts).mass
    for counts in (
        *((0, 0, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1)),
        *((0, 0, 2), (0, 1, 2), (0, 2, 2), (0, 3, 2)),
    )
)
# Mucin-type O-glycans: the Tn and T antigens, core 2, and their sialylated or fucosylated forms.
_O_GLYCANS = tuple(
    Glycan(*counts)
    for counts in (
        *((0, 0, 1), (0, 0, 1, 1), (0, 1, 1), (0, 1, 1, 1), (0, 1, 1, 2), (1, 1, 1)),
        *((0, 1, 1, 0, 1), (0, 1, 1, 1, 1), (0, 1, 1, 0, 2)),
        *((0, 1, 2), (0, 2, 2), (0, 2, 2, 1), (0, 2, 2, 2), (1, 2, 2, 1)),
    )
)
_MOST_O_GLYCANS = 3  # on one peptide


@cache
def o_glycans() -> dict[Glycan, int]:
    """The compositions of up to three O-glycans, each with the fewest glycans that make it."""
    found: dict[Glycan, int] = {}
    for size in range(1, _MOST_O_GLYCANS + 1):
        for glycans in combinations_with_replacement(_O_GLYCANS, size):
            found.setdefault(Glycan(*map(sum, zip(*glycans, strict=True))), size)
    return found


@cache
def n_glycans() -> tuple[Glycan, ...]:
    """The compositions of one mammalian N-glycan: truncated, high-mannose, hybrid or complex."""
    found = [Glycan(fucoses, hexoses, 2) for fucoses, hexoses in product(range(2), range(6))] + [
        Glycan(0, 0, 1),
        Glycan(1, 0, 1),
        *(Glycan(0, hexoses, 2) for hexoses in range(6, 13)),
    ]
    for fucoses, antennae in product(range(3), range(1, 6)):
        for hexoses in range(3, max(3 + antennae, 7) + 1):
            # A sialic acid caps a galactose, and an antenna has one of those.
            for sialic in range(min(hexoses - 3, antennae, 4) + 1):
                found.append(Glycan(fucoses, hexoses, 2 + antennae, sialic))
                found += [Glycan(fucoses, hexoses, 2 + antennae, 0, sialic)] if sialic else []
    return tuple(found)

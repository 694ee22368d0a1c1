"""Elemental formulas that fit a change of mass."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array

# Costs rank the formulas that fit. They are rules of thumb.
_ORGANIC = {  # the counts tried, and the cost of one atom
    "C": (range(-9, 41), 0.0),
    "N": (range(-4, 9), 0.5),
    "O": (range(-3, 21), 0.15),
    "P": (range(3), 2.0),
    "S": (range(-1, 4), 0.8),
}
# Halogens and metals stand in for hydrogens. One kind is tried at a time: its symbol, its count,
# and the hydrogens that it replaces. They cost so much that only a mass defect brings them up.
_HALOGENS = (
    ("F", 1, 1),
    ("F", 2, 2),
    ("F", 3, 3),
    *((x, n, n) for x in ("Cl", "Br", "I") for n in (1, 2)),
)
_METALS = (
    *((metal, 1, 1) for metal in ("Na", "K", "Ag")),
    *((metal, 1, 2) for metal in ("Mg", "Ca", "Fe", "Ni", "Cu", "Zn", "Hg")),
    *((metal, 1, 3) for metal in ("Al", "Fe")),
)
_HALOGEN_COST, _METAL_COST = 3.0, 3.5
_LIGAND_COST = 0.5  # for each other heavy atom that comes with a metal
_LOSS_COST = 2.0  # for each element that is lost while the mass grows, or the reverse
_ERROR_COST = 2.0  # at the edge of the tolerance
_OXYACID_COST = 0.7  # for each oxygen that only sulfur can hold
_MOST_HYDROGENS_LOST = 4  # beside those that leave with other atoms
_MOST_RINGS_PER_CARBON = 0.8  # rings and double bonds; benzene has 0.67
_USUAL_RINGS_PER_CARBON = 0.55  # each one beyond this costs 1
_USUAL_RINGS, _RING_COST = 6, 0.4  # and each beyond so many in all costs this
_HEAVIEST = 1000.0  # Da, without the hydrogens

# The atoms that a site can lose.
SIDE_CHAINS = {
    residue: dict(zip("CHNOS", counts, strict=True))
    for residue, counts in {
        "A": (1, 3, 0, 0, 0), "C": (1, 3, 0, 0, 1), "D": (2, 3, 0, 2, 0), "E": (3, 5, 0, 2, 0),
        "F": (7, 7, 0, 0, 0), "G": (0, 1, 0, 0, 0), "H": (4, 5, 2, 0, 0), "K": (4, 10, 1, 0, 0),
        "L": (4, 9, 0, 0, 0), "M": (3, 7, 0, 0, 1), "N": (2, 4, 1, 1, 0), "P": (3, 5, 0, 0, 0),
        "Q": (3, 6, 1, 1, 0), "R": (4, 10, 3, 0, 0), "S": (1, 3, 0, 1, 0), "T": (2, 5, 0, 1, 0),
        "V": (3, 7, 0, 0, 0), "W": (9, 8, 1, 0, 0), "Y": (7, 7, 0, 1, 0),
    }.items()
}  # fmt: skip
TERMINI = {"N-term": {"N": 1, "H": 2}, "C-term": {"C": 1, "O": 2, "H": 1}}
ANY_PEPTIDE = {"N": 1, "O": 1, "H": 3}  # ammonia or water


class Formula(NamedTuple):
    """A change of elemental composition."""

    text: str  # in Unimod's notation
    mass: float
    cost: float  # lower is likelier


class FormulaFinder:
    """Finds formulas, given the monoisotopic mass of each element."""

    def __init__(self, elements: Mapping[str, float]) -> None:
        self._elements = elements

    def find(self, mass: float, tolerance: float, present: Mapping[str, int]) -> list[Formula]:
        """The changes within the tolerance in Da, the likeliest first.

        A change must keep all electrons paired, add a possible number of rings and double bonds,
        and remove no atoms but those `present` at its site. Its cost grows with its mass error and
        with atoms other than C and H.
        """
        found = self._with(("", 0, 0), mass, tolerance, present)
        for substituent in (*_HALOGENS, *_METALS):
            found += self._with(substituent, mass, tolerance, present)
        return sorted((f for f in found if f.text), key=lambda f: (f.cost, f.text))

    def _with(
        self,
        substituent: tuple[str, int, int],
        mass: float,
        tolerance: float,
        present: Mapping[str, int],
    ) -> list[Formula]:
        symbol, number, replaced = substituent
        one_hydrogen = self._elements["H"]
        organic = mass - number * self._elements.get(symbol, 0.0) + replaced * one_hydrogen
        counts, heavy, remainders = self._skeletons
        # Whole hydrogens make up the rest, so only the remainder need fit.
        wanted = organic % one_hydrogen + one_hydrogen * np.arange(-1, 2)
        ends = zip(*(remainders.searchsorted(wanted + s * tolerance) for s in (-1, 1)), strict=True)
        near = np.concatenate([np.arange(*pair) for pair in ends])
        counts, heavy = counts[near], heavy[near]
        hydrogen = np.rint((organic - heavy) / one_hydrogen)
        error = heavy + hydrogen * one_hydrogen - organic
        carbon, nitrogen, oxygen, phosphorus, sulfur = counts.T
        rings = carbon + (nitrogen + phosphorus - hydrogen) / 2
        lost = np.maximum(-counts, 0).sum(axis=1)
        possible = (rings % 1 == 0) & (rings >= -1 + np.minimum(carbon, 0))
        possible &= rings <= 2 + _MOST_RINGS_PER_CARBON * np.abs(carbon)
        possible &= hydrogen >= -_MOST_HYDROGENS_LOST - 2 * lost
        possible &= hydrogen >= -present.get("H", 0) - 2  # the backbone can give two more
        possible &= (counts >= [-present.get(element, 0) for element in _ORGANIC]).all(axis=1)
        losses = (counts * np.sign(mass) < 0).sum(axis=1) + (hydrogen * np.sign(mass) < 0)
        cost = np.abs(counts) @ np.array([cost for _, cost in _ORGANIC.values()])
        cost += _LOSS_COST * losses + _ERROR_COST * (error / tolerance) ** 2
        cost += np.maximum(rings - 1.5 - _USUAL_RINGS_PER_CARBON * np.abs(carbon), 0)
        cost += _RING_COST * np.maximum(rings - _USUAL_RINGS, 0)
        spare = np.maximum(oxygen - 1 - np.abs(carbon) - 3 * phosphorus, 0)
        cost += _OXYACID_COST * spare + np.maximum(spare - 3 * np.abs(sulfur), 0)
        if substituent in _METALS:
            cost += _METAL_COST + _LIGAND_COST * np.abs(counts).sum(axis=1)
        elif symbol:
            cost += _HALOGEN_COST + number / 2
        return [
            Formula(
                _notation(
                    {"H": int(hydrogen[i]) - replaced}
                    | dict(zip(_ORGANIC, counts[i].tolist(), strict=True))
                    | {symbol: number}
                ),
                mass + float(error[i]),
                float(cost[i]),
            )
            for i in np.flatnonzero(possible)
        ]

    @cached_property
    def _skeletons(self) -> tuple[Array, Array, Array]:
        """Every plausible change in C, N, O, P and S: its counts, and its mass.

        They are in order of the third array, what is left of the mass after whole hydrogens.
        """
        ranges = [np.array(counts, np.int16) for counts, _ in _ORGANIC.values()]
        counts = np.stack(np.meshgrid(*ranges, indexing="ij")).reshape(len(ranges), -1)
        carbon, nitrogen, oxygen, phosphorus, sulfur = counts
        size = np.maximum(carbon, 0)
        usual = (nitrogen <= 2 + size / 2) & (
            oxygen <= 3 + size + 3 * (phosphorus + sulfur.clip(0))
        )
        usual &= (oxygen >= 2 * phosphorus) | (phosphorus == 0)
        usual &= (counts < 0).sum(axis=0) <= np.where(counts.max(axis=0) > 1, 1, 4)
        counts = counts[:, usual].T
        heavy = counts @ np.array([self._elements[element] for element in _ORGANIC])
        remainders = heavy % self._elements["H"]
        order = np.argsort(remainders)
        order = order[heavy[order] < _HEAVIEST]
        return counts[order], heavy[order], remainders[order]


def _notation(atoms: Mapping[str, int]) -> str:
    return " ".join(name if n == 1 else f"{name}({n})" for name, n in atoms.items() if n)

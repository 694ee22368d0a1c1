"""Elemental formulas that fit a change of mass."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import HYDROGEN
from ptmdb.search.kernels.records import Array

# Costs rank the formulas that fit. They are rules of thumb, not fitted to data.
_ELEMENTS = {  # the monoisotopic mass, the counts tried, and the cost of one atom
    "C": (12.0, range(-3, 41), 0.0),
    "N": (14.0030740048, range(-3, 9), 0.5),
    "O": (15.9949146196, range(-3, 21), 0.15),
    "P": (30.97376163, range(3), 2.0),
    "S": (31.972071, range(-1, 4), 1.0),
}
_LOSS_COST = 2.0  # for each element that is lost while the mass grows, or the reverse
_ERROR_COST = 2.0  # at the edge of the tolerance
_MOST_HYDROGENS_LOST = 8
_MOST_RINGS_PER_CARBON = 0.8  # rings and double bonds; benzene has 0.67
_USUAL_RINGS_PER_CARBON = 0.55  # each one beyond this costs 1
_HEAVIEST = 1000.0  # Da, without the hydrogens


class Formula(NamedTuple):
    """A change of elemental composition."""

    text: str  # in Unimod's notation
    mass: float
    cost: float  # lower is likelier


def formulas(mass: float, tolerance: float) -> list[Formula]:
    """The changes in C, H, N, O, P and S within the tolerance in Da, the likeliest first.

    A change must keep all electrons paired and add a possible number of rings and double bonds.
    Its cost grows with its mass error and with atoms other than C and H.
    """
    counts, heavy, cost = _skeletons()
    hydrogen = np.rint((mass - heavy) / HYDROGEN)
    error = heavy + hydrogen * HYDROGEN - mass
    near = np.flatnonzero(np.abs(error) <= tolerance)
    counts, hydrogen, error = counts[near], hydrogen[near], error[near]
    carbon, nitrogen, oxygen, phosphorus, sulfur = counts.T
    rings = carbon + (nitrogen + phosphorus - hydrogen) / 2
    possible = (
        (rings % 1 == 0)
        & (rings >= -1 + np.minimum(carbon, 0))
        & (hydrogen >= -_MOST_HYDROGENS_LOST)
    )
    possible &= rings <= 2 + _MOST_RINGS_PER_CARBON * np.abs(carbon)
    losses = (counts * np.sign(mass) < 0).sum(axis=1) + (hydrogen * np.sign(mass) < 0)
    total = cost[near] + _LOSS_COST * losses + _ERROR_COST * (error / tolerance) ** 2
    total += np.maximum(rings - 1.5 - _USUAL_RINGS_PER_CARBON * np.abs(carbon), 0)
    total += np.maximum(oxygen - 1 - np.abs(carbon) - 3 * (phosphorus + np.abs(sulfur)), 0)
    found = [
        Formula(_notation(int(hydrogen[i]), counts[i].tolist()), mass + error[i], total[i])
        for i in np.flatnonzero(possible)
    ]
    return sorted((f for f in found if f.text), key=lambda formula: (formula.cost, formula.text))


@cache
def _skeletons() -> tuple[Array, Array, Array]:
    """Every plausible change in the atoms other than hydrogen: its counts, mass and cost.

    The counts have a row for each change and a column for each of _ELEMENTS.
    """
    masses, ranges, costs = zip(*_ELEMENTS.values(), strict=True)
    counts = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(ranges))
    carbon, nitrogen, oxygen, phosphorus, sulfur = counts.T
    size = np.maximum(carbon, 0)
    usual = (nitrogen <= 2 + size / 2) & (oxygen <= 3 + size + 3 * (phosphorus + sulfur))
    usual &= (oxygen >= 2 * phosphorus) | (phosphorus == 0)
    usual &= (counts < 0).sum(axis=1) <= np.where(counts.max(axis=1) > 1, 1, 4)
    counts = counts[usual & (counts @ np.array(masses) < _HEAVIEST)]
    return counts, counts @ np.array(masses), np.abs(counts) @ np.array(costs)


def _notation(hydrogen: int, counts: list[int]) -> str:
    atoms = {"H": hydrogen, **dict(zip(_ELEMENTS, counts, strict=True))}
    return " ".join(name if n == 1 else f"{name}({n})" for name, n in atoms.items() if n)

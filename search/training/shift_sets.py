"""The sets of common shifts that a peptide is likeliest to carry, taking shifts as independent."""

from itertools import combinations_with_replacement

import numpy as np

from ptmdb.search.kernels.records import Array, records
from ptmdb.search.scoring.priors import (
    ANY_RESIDUE,
    BIN_EDGES,
    LARGEST_SET,
    MAX_SHIFT_SETS,
    PROTEIN_N,
    UNPLACED_BIT,
    Priors,
    ShiftSet,
)

USUAL_LENGTH = 14  # residues of a peptide
_MOST_MASSES = 40  # 12,340 sets
_USUAL_SITE = 0.05  # of a shift's highest rate, from which a site counts as one of its own
_RESIDUES = np.arange(1, 20)


def common_masses(shift_priors: Array) -> tuple[Array, Array, Array, Array]:
    """The distinct common shifts among ShiftPrior records, the likeliest first.

    Returns each one's mass in Da, its odds on a typical peptide, the bits of its usual sites, and
    its neutral loss in Da.
    """
    own = shift_priors[shift_priors["is_common"] & (shift_priors["context"] < PROTEIN_N)]
    own = own[own["sites"] & ~UNPLACED_BIT != 0]
    residues = (own["sites"][:, None] >> _RESIDUES & 1).mean(1)
    sites = residues * np.where(own["context"], 1, USUAL_LENGTH)
    odds = own["rate"] * (sites + (own["sites"] & ~(ANY_RESIDUE | UNPLACED_BIT) != 0))
    _, first, group = np.unique(own["mass"].round(3), return_index=True, return_inverse=True)
    # A trained prior and its named copy are the same shift, so the highest stands for all.
    best, highest, loss = np.zeros((3, len(first)))
    np.maximum.at(best, group, odds)
    np.maximum.at(highest, group, own["rate"])
    is_usual = own["rate"] >= _USUAL_SITE * highest[group]
    np.maximum.at(loss, group, own["loss"] * is_usual)
    bits = np.zeros(len(first), np.int64)
    np.bitwise_or.at(bits, group, own["sites"] * is_usual)
    order = np.argsort(-best, kind="stable")[:_MOST_MASSES]
    return own["mass"][first][order], np.minimum(best, 1.0)[order], bits[order], loss[order]


def shift_sets(shift_priors: Array) -> Array:
    """ShiftSet records of one to three of the common shifts, the likeliest first."""
    mass, odds, bits, loss = common_masses(shift_priors)
    none = len(mass)  # fills the places that a smaller set leaves empty
    chosen = np.array([*combinations_with_replacement(range(none + 1), LARGEST_SET)])[:-1]
    is_used = chosen < none
    sets = records(len(chosen), ShiftSet)
    sets["member"], sets["sites"] = np.append(mass, 0.0)[chosen], np.append(bits, -1)[chosen]
    sets["mass"], sets["size"] = sets["member"].sum(1), is_used.sum(1)
    sets["loss"] = np.append(loss, 0.0)[chosen].max(1)
    sets["copies"] = (chosen == chosen[:, :1]).sum(1)
    # Poisson odds: the n-th copy of a shift counts 1/n.
    copy = (np.tri(LARGEST_SET, dtype=bool) & (chosen[:, :, None] == chosen[:, None])).sum(2)
    sets["log_odds"] = np.log(np.where(is_used, np.append(odds, 1.0)[chosen] / copy, 1.0)).sum(1)
    subsets = np.arange(1 << LARGEST_SET)[:, None] >> np.arange(LARGEST_SET) & 1
    parts = np.sort((sets["member"][:, None] * subsets).sum(2).round(6), axis=1)
    is_repeat = np.diff(parts, axis=1, prepend=-np.inf) == 0
    sets["parts"] = (~is_repeat).sum(1)
    sets["part"] = np.take_along_axis(parts, np.argsort(is_repeat, axis=1, kind="stable"), 1)
    sets = sets[np.abs(sets["mass"]) > 0.5]  # shifts that cancel are not reported
    ordered: Array = sets[np.argsort(-sets["log_odds"], kind="stable")]
    return ordered


def set_shift_sets(priors: Priors, shift_priors: Array) -> None:
    """Store the frequent masses and the likeliest sets of these ShiftPrior records in `priors`."""
    sets = shift_sets(shift_priors)[: MAX_SHIFT_SETS - 1]
    frequent = sets["mass"][sets["size"] == 1][: len(priors.frequent)]
    priors.frequent[:] = 0.0
    priors.frequent[: len(frequent)] = frequent
    priors.sets[: len(sets)] = sets[np.argsort(sets["mass"], kind="stable")]
    priors.set_mass[:] = np.inf
    priors.set_mass[: len(sets)] = priors.sets["mass"][: len(sets)]
    priors.first_set[1:] = np.searchsorted(priors.set_mass, BIN_EDGES[1:])


def likeliest_sets(priors: Priors, count: int, most_shifts: int) -> Array:
    """The `count` likeliest of the stored sets that have at most so many shifts."""
    sets = priors.sets[
        np.isfinite(priors.set_mass[:MAX_SHIFT_SETS]) & (priors.sets["size"] <= most_shifts)
    ]
    return np.asarray(sets[np.argsort(-sets["log_odds"], kind="stable")[:count]])

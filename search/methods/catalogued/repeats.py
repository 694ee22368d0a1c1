"""Peptides with one modification many times, as on a histone's tail.

They may have no unmodified tag, and have more uncut sites than the index allows.
"""

import math

import numpy as np

from ptmdb.search.index.build import index_masses
from ptmdb.search.index.mass_index import MassIndex
from ptmdb.search.index.proteome import Proteome
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.scoring.priors import ANY_RESIDUE, SMALLEST_UNKNOWN, ShiftSet
from ptmdb.search.space import Rules

_MASSES = 24  # the likeliest modifications that are tried; a judgement
_MOST_COPIES = ShiftSet.dtype["part"].shape[0] - 1


def repeated_sets(shift_priors: Array, most: int) -> Array:
    """ShiftSet records of two to `most` copies of each of the likeliest modifications."""
    shift_priors = shift_priors[
        shift_priors["is_exact"] & (shift_priors["entry"] >= 0) & (shift_priors["context"] == 0)
    ]
    shift_priors = shift_priors[
        (shift_priors["sites"] & ANY_RESIDUE != 0)
        & (np.abs(shift_priors["mass"]) > SMALLEST_UNKNOWN)
    ]
    shift_priors = shift_priors[np.argsort(-shift_priors["rate"], kind="stable")]
    firsts = np.sort(np.unique(shift_priors["mass"].round(4), return_index=True)[1])[:_MASSES]
    wanted = [
        (prior, n) for n in range(2, min(most, _MOST_COPIES) + 1) for prior in shift_priors[firsts]
    ]
    sets = records(len(wanted), ShiftSet)
    for one, (prior, copies) in zip(sets, wanted, strict=True):
        one.mass, one.loss, one.sites[:] = copies * prior["mass"], prior["loss"], prior["sites"]
        # The rate counts once, and each copy costs only a nat: a judgement that they cluster.
        one.log_odds = math.log(prior["rate"]) - copies
        one.copies, one.parts = copies, copies + 1
        one.part[: copies + 1] = np.arange(copies + 1) * prior["mass"]
    return sets


def index_seen_proteins(proteome: Proteome, positions: Array, rules: Rules) -> MassIndex:
    """The peptides, by these rules, of the proteins that hold any of the positions."""
    is_held = np.zeros(len(proteome.starts), bool)
    own = positions[positions < proteome.block]
    is_held[np.searchsorted(proteome.starts, own, "right") - 1] = True
    return index_masses(proteome, rules, is_held[:-1])

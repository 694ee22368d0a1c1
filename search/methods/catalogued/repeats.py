"""Peptides with one modification many times, as on a histone's tail.

They may have no unmodified tag, and have more uncut sites than the index allows.
"""

import math

import numpy as np

from ptmdb.search.candidates.tables import QUARTERS
from ptmdb.search.index.build import MassIndex, index_masses
from ptmdb.search.index.proteome import Proteome
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.methods.catalogued.proposals import ModificationSet
from ptmdb.search.scoring.priors import ANY_RESIDUE, SMALLEST_UNKNOWN
from ptmdb.search.space import Rules

_MASSES = 24
_MOST_COPIES = ModificationSet.dtype["part"].shape[0] - 1


def repeated_sets(rows: Array, most: int) -> Array:
    """ModificationSet records of the likeliest modifications among the SHIFT_ROW records, twice or more."""
    rows = rows[rows["is_exact"] & (rows["entry"] >= 0) & (rows["context"] == 0)]
    rows = rows[(rows["sites"] & ANY_RESIDUE != 0) & (np.abs(rows["mass"]) > SMALLEST_UNKNOWN)]
    rows = rows[np.argsort(-rows["rate"], kind="stable")]
    firsts = np.sort(np.unique(rows["mass"].round(4), return_index=True)[1])[:_MASSES]
    wanted = [(row, n) for n in range(2, min(most, _MOST_COPIES) + 1) for row in rows[firsts]]
    sets = records(len(wanted), ModificationSet)
    for one, (row, copies) in zip(sets, wanted, strict=True):
        one.mass, one.loss, one.needs[:] = copies * row["mass"], row["loss"], row["sites"]
        # After the first, another copy is no great surprise.
        one.prior = round(QUARTERS * (math.log(row["rate"]) - copies))
        one.copies, one.parts = copies, copies + 1
        one.part[: copies + 1] = np.arange(copies + 1) * row["mass"]
    return sets


def index_narrowed(proteome: Proteome, positions: Array, rules: Rules) -> MassIndex:
    """The peptides, by these rules, of the proteins that hold any of the positions."""
    is_held = np.zeros(len(proteome.starts), bool)
    own = positions[positions < proteome.block]
    is_held[np.searchsorted(proteome.starts, own, "right") - 1] = True
    text = proteome.text[: proteome.block].copy()
    text[1:] *= np.repeat(is_held[:-1], np.diff(proteome.starts))
    text.flags.writeable = False
    return index_masses(proteome._replace(text=text), rules)

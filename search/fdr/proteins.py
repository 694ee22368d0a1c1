"""Picked competition of protein groups (Savitski et al. 2015, Mol Cell Proteomics 14:2394)."""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.kernels.records import Array


def picked(groups: Sequence[Sequence[int]], score: Array, is_decoy: Array) -> Array:
    """Whether each group, given by its protein numbers, is counted.

    A decoy protein has the number of its target. Of a target group and a decoy group that share a
    number, only the better is counted. In a tie that is the decoy, which errs on the safe side.
    """
    is_picked = np.zeros(len(groups), np.bool_)
    decoy_won: dict[int, bool] = {}  # by protein
    for index in np.lexsort((~is_decoy, -score)).tolist():
        side = bool(is_decoy[index])
        if all(decoy_won.get(protein, side) == side for protein in groups[index]):
            decoy_won.update(dict.fromkeys(groups[index], side))
            is_picked[index] = True
    return is_picked

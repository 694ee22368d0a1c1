"""The picked FDR of protein groups (Savitski et al. 2015, Mol Cell Proteomics 14:2394)."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ptmdb.search.fdr.q_values import from_counts

# A group's protein numbers and its score, which is None if no decoys stand behind it.
ScoredGroup = tuple[Sequence[int], float | None]


def picked_q_values(
    targets: Sequence[ScoredGroup], decoys: Sequence[ScoredGroup]
) -> list[float | None]:
    """The q-value of each target group, then of each decoy group; None for one with no score.

    A decoy protein has the number of its target. Of a target group and a decoy group that share a
    number, only the better is counted, and the other gets a q-value of 1.
    """
    groups = [*targets, *decoys]
    result: list[float | None] = [None if score is None else 1.0 for _, score in groups]
    # In a tie the decoy goes first, which errs on the safe side.
    ranked = sorted((-score, -i) for i, (_, score) in enumerate(groups) if score is not None)
    decoy_won: dict[int, bool] = {}  # by protein
    threshold_of: dict[int, int] = {}  # by picked group; the strictest threshold is 0
    counts = np.zeros((2, len(ranked)), np.int64)  # targets and decoys, at each threshold
    for threshold, (_, tied) in enumerate(groupby(ranked, key=lambda pair: pair[0])):
        for index in (-negative for _, negative in tied):
            proteins, is_decoy = groups[index][0], index >= len(targets)
            if all(decoy_won.get(protein, is_decoy) == is_decoy for protein in proteins):
                decoy_won.update(dict.fromkeys(proteins, is_decoy))
                threshold_of[index] = threshold
                counts[int(is_decoy), threshold] += 1
    passing_targets, passing_decoys = counts.cumsum(axis=1)
    q = from_counts(passing_decoys, passing_targets).tolist()
    for index, threshold in threshold_of.items():
        result[index] = q[threshold]
    return result

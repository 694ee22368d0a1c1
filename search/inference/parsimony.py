"""The fewest proteins that explain the peptides, and their error rate."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple


class SharedPeptides(NamedTuple):
    """The peptides that occur in exactly these proteins."""

    proteins: Sequence[int]
    peptides: int
    score: float | None  # the best, higher being better; None if no decoys stand behind it


class Group(NamedTuple):
    """Proteins with the same peptides."""

    proteins: tuple[int, ...]
    score: float | None  # of the best peptide that no other group has


def parsimonious(evidence: Sequence[SharedPeptides]) -> list[Group]:
    """Groups that cover every peptide, each with one of its own, those with most peptides first."""
    held = defaultdict(list)
    for index, shared in enumerate(evidence):
        for protein in shared.proteins:
            held[protein].append(index)
    alike = defaultdict(list)
    for protein in sorted(held):
        alike[tuple(held[protein])].append(protein)
    left = [shared.peptides for shared in evidence]
    queue = []
    for sets, proteins in alike.items():
        size = sum(map(left.__getitem__, sets))
        queue.append((-size, -size, tuple(proteins), sets))
    heapq.heapify(queue)
    chosen = []
    while queue:  # a gain only ever falls, so a stale one is an upper bound
        stale, total, members, sets = heapq.heappop(queue)
        gain = sum(map(left.__getitem__, sets))
        if gain == -stale:
            chosen.append((total, members, sets))
            for index in sets:
                left[index] = 0
        elif gain:
            heapq.heappush(queue, (-gain, total, members, sets))
    owners = Counter(index for _, _, sets in chosen for index in sets)
    needed = []
    for choice in reversed(chosen):  # later choices can make an earlier one redundant
        if any(owners[index] == 1 for index in choice[2]):
            needed.append(choice)
        else:
            owners.subtract(choice[2])
    groups = []
    for _, members, sets in sorted(needed):
        scores = [evidence[index].score for index in sets if owners[index] == 1]
        groups.append(Group(members, max((s for s in scores if s is not None), default=None)))
    return groups


def picked_q_values(targets: Sequence[Group], decoys: Sequence[Group]) -> list[float | None]:
    """The q-value of each target group, then of each decoy group (Savitski et al. 2015).

    A decoy has its target's number. Of two groups that share one, only the better is counted, and
    the other gets 1. The rate is (decoys + 1) / targets.
    """
    groups = [*targets, *decoys]
    result: list[float | None] = [None if group.score is None else 1.0 for group in groups]
    # In a tie the decoy goes first, which errs on the safe side.
    ranked = sorted((-g.score, -i) for i, g in enumerate(groups) if g.score is not None)
    winners: dict[int, bool] = {}
    counts = [0, 1]
    steps = []
    for _, tied in groupby(ranked, key=lambda pair: pair[0]):
        kept = []
        for index in (-negative for _, negative in tied):
            is_decoy = index >= len(targets)
            if all(winners.get(p, is_decoy) == is_decoy for p in groups[index].proteins):
                winners.update(dict.fromkeys(groups[index].proteins, is_decoy))
                counts[is_decoy] += 1
                kept.append(index)
        steps.append((counts[1] / max(counts[0], 1), kept))
    lowest = 1.0
    for rate, kept in reversed(steps):
        lowest = min(lowest, rate)
        for index in kept:
            result[index] = lowest
    return result

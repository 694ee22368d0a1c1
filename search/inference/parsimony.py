"""The fewest proteins that explain the peptides."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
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

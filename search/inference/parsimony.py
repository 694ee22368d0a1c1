"""Groups proteins by parsimony: few proteins that explain all the peptides.

The principle is that of Nesvizhskii and Aebersold (2005, Mol Cell Proteomics 4:1419). The groups
are chosen by greedy set cover, which comes close to the fewest but does not guarantee it.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple


class SharedPeptides(NamedTuple):
    """The peptides that occur in exactly these proteins."""

    proteins: Sequence[int]
    peptides: int  # how many
    score: float | None  # the best, higher being better; None if no decoys stand behind it


class Group(NamedTuple):
    """Proteins with the same peptides."""

    proteins: tuple[int, ...]
    score: float | None  # of the best peptide that no other group has


def parsimonious(evidence: Sequence[SharedPeptides]) -> list[Group]:
    """Groups that explain every peptide, the largest first. Each has a peptide no other has."""
    held = defaultdict(list)  # by protein, its indexes in `evidence`
    for index, shared in enumerate(evidence):
        for protein in shared.proteins:
            held[protein].append(index)
    alike = defaultdict(list)  # the proteins that hold the same peptides
    for protein in sorted(held):
        alike[tuple(held[protein])].append(protein)
    left = [shared.peptides for shared in evidence]  # those not yet explained
    queue = []
    for sets, proteins in alike.items():
        size = sum(map(left.__getitem__, sets))
        queue.append((-size, -size, tuple(proteins), sets))
    heapq.heapify(queue)
    chosen = []
    # Take the group that explains the most peptides that are left. That gain only ever falls, so
    # the one in the queue is an upper bound, and is checked only when it comes to the top.
    while queue:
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

"""The best candidates of a spectrum so far, each packed with its quick score into an integer."""

import numpy as np

from ptmdb.search.candidates.tables import QuickScores
from ptmdb.search.index.proteome import same_sequence
from ptmdb.search.kernels.heap import ITEM_BITS
from ptmdb.search.kernels.instructions import lowest_bit
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array

SHORTLIST = 32
EMPTY = -(1 << 62)
KEPT = 1 << 20  # the quick score of a candidate from an earlier pass, which nothing displaces
_LAST_START = (1 << 30) - 1


@leaf
def pack_candidate(score: int, start: int, length: int, charge: int) -> int:
    """Pack a candidate into an int64 that sorts by score.

    In a tie the later in the text is the greater, so that no target displaces an equal decoy.
    """
    return score << ITEM_BITS | start << 10 | length << 4 | charge


@leaf
def unpack_candidate(packed: int) -> tuple[int, int, int]:
    """The start, length and charge."""
    return packed >> 10 & _LAST_START, packed >> 4 & 63, packed & 15


@inner
def offer(shortlist: Array, text: Array, tables: QuickScores, packed: int) -> None:
    """Add a candidate to a list of up to 63, which is best first and holds each sequence once."""
    start, length, _ = unpack_candidate(packed)
    slot, alike = len(shortlist) - 1, 0
    for i in range(len(shortlist)):
        alike |= int((shortlist[np.uint64(i)] ^ packed) & 1023 == 0) << i
    while alike:
        i, alike = lowest_bit(alike), alike & alike - 1
        if same_sequence(text, start, text, unpack_candidate(shortlist[i])[0], length):
            # A sequence that is in the text twice is known by its first place, a target's if any.
            if packed >> ITEM_BITS == shortlist[i] >> ITEM_BITS:
                shortlist[i] = min(packed, shortlist[i])
                return
            slot = i
            break
    if packed <= shortlist[slot]:
        return
    for at in range(np.uint64(slot + 1)):  # each place keeps the better, and passes on the worse
        shortlist[at], packed = max(shortlist[at], packed), min(shortlist[at], packed)
    tables.floor = shortlist[len(shortlist) - 1] >> ITEM_BITS

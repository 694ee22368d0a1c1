"""A bounded min-heap that keeps the best few of many scored items.

An item is packed with its score into one int64, the score in the high bits, so a heap is a plain
array and packed items compare as their scores do.
"""

from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array

ITEM_BITS = 40
ITEM_MASK = (1 << ITEM_BITS) - 1
_STEPS = 256.0  # per unit of score, which must stay within 32,767 of zero


@leaf
def pack(score: float, item: int) -> int:
    """Pack a score with an item in [0, 2**ITEM_BITS), which `& ITEM_MASK` gives back."""
    return (int(score * _STEPS) << ITEM_BITS) | item


@leaf
def packed_score(packed: int) -> float:
    return (packed >> ITEM_BITS) / _STEPS


@leaf
def _sink(heap: Array, size: int, packed: int) -> None:
    parent = 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= packed:
            break
        heap[parent] = heap[child]
        parent = child
    heap[parent] = packed


@leaf
def keep_best(heap: Array, size: int, capacity: int, packed: int) -> int:
    """Offer an item to a min-heap of the `capacity` best, and return the heap's new size."""
    if size < capacity:
        child = size
        while child and heap[(child - 1) >> 1] > packed:
            heap[child] = heap[(child - 1) >> 1]
            child = (child - 1) >> 1
        heap[child] = packed
        return size + 1
    if packed > heap[0]:
        _sink(heap, size, packed)
    return size


@inner
def best_first(heap: Array, size: int) -> None:
    """Sort heap[:size] in place, the best first. It is then no longer a heap."""
    for last in range(size - 1, 0, -1):
        packed = heap[last]
        heap[last] = heap[0]
        _sink(heap, last, packed)

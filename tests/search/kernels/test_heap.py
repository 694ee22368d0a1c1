"""The bounded heap, against sorting."""

import numpy as np

from ptmdb.search.kernels.heap import best_first, keep_best


def test_the_heap_keeps_the_best():
    values, heap, size = np.random.default_rng(0).integers(-999, 999, 200), np.zeros(12, "i8"), 0
    for value in values:
        size = keep_best.py_func(heap, size, 12, value)
    best_first.py_func(heap, size)
    assert heap.tolist() == sorted(values, reverse=True)[:12]

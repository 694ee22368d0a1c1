import numpy as np

from ptmdb.search.kernels.lanes import padded
from ptmdb.search.kernels.sorting import keep_highest, last_not_above, sort_highest_first


def test_the_highest_are_kept_in_their_order_and_then_sorted():
    rng = np.random.default_rng(0)
    for count in range(120):
        most, spread = int(rng.integers(1, 60)), int(rng.choice([1, 1 << 40]))
        given = (rng.permutation(2 * count)[:count] - count) * spread
        items, out = np.full(padded(count + 1), 1 << 60), np.zeros(most, np.int64)
        items[:count], expected = given, np.sort(given)[::-1][:most]
        kept = keep_highest(items, count, most)
        assert items[:kept].tolist() == given[np.isin(given, expected)].tolist()
        sort_highest_first(items, kept, out)
        assert out[:kept].tolist() == expected.tolist()


def test_the_bisection_agrees_with_numpys():
    rng = np.random.default_rng(0)
    for size in range(40):
        ordered = np.sort(rng.integers(20, size=size))
        for value in range(-1, 21):
            assert last_not_above(ordered, value) == np.searchsorted(ordered, value, "right") - 1

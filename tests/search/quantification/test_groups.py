"""The grouping of arrays, against plain sorting."""

import numpy as np
import pytest

from ptmdb.search.quantification.groups import best_of_each, clustered, numbered


@pytest.mark.parametrize("size", [0, 1, 300])
@pytest.mark.parametrize("step", [1, 2**55, 0.5])
def test_groups_are_those_that_sorting_gives(size, step):
    random = np.random.default_rng(size)
    group, other = random.integers(-9, 9, size) * step, random.integers(-128, 127, size, np.int8)
    pairs = list(zip(group.tolist(), other.tolist(), strict=True))
    assert numbered(group, other).tolist() == [sorted(set(pairs)).index(pair) for pair in pairs]

    first, second = random.choice([np.nan, -np.inf, 0, 1], (2, size), p=[0.85, 0.05, 0.05, 0.05])
    order = np.lexsort((-second, -first, group))
    best = order[np.unique(group[order], return_index=True)[1]]
    assert best_of_each(group, first, second).tolist() == best.tolist()


def test_a_cluster_ends_at_a_gap_or_another_group():
    group, value = np.array([7, 7, 7, 3, 7]), np.array([5.0, 1.0, 1.5, 1.2, 2.0])
    assert clustered(group, value, np.full(5, 0.6)).tolist() == [2, 1, 1, 0, 1]

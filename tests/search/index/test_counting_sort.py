import numpy as np
import pytest

from ptmdb.search.index.counting_sort import add, counting_sort, flush


@pytest.mark.parametrize("count", [0, 1, 512, 1300])
def test_it_sorts_as_a_stable_argsort_does(count):
    buckets = np.random.default_rng(count).integers(40, size=count)

    def fill(sorter):
        for value, bucket in enumerate(buckets.tolist()):
            add(sorter, bucket, value, value % 256)
        flush(sorter)

    found, order = counting_sort(40, fill, has_bytes=True), np.argsort(buckets, kind="stable")
    assert found.offsets.tolist() == np.searchsorted(buckets[order], range(41)).tolist()
    assert found.values.tolist() == order.tolist()
    assert found.bytes[:count].tolist() == (order % 256).tolist()

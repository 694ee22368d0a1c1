import numba
import numpy as np
import pytest

from ptmdb.search.kernels import linking
from ptmdb.search.kernels.jit import inner, leaf


@pytest.mark.parametrize("newest", [linking.NEWEST_TESTED, (0, 0)], ids=["linked", "ordinary"])
def test_nested_functions_give_the_same_in_a_kernel_as_from_python(monkeypatch, newest):
    monkeypatch.setattr(linking, "NEWEST_TESTED", newest)

    @leaf
    def weight(value, power):
        return abs(value) ** power

    @inner
    def total(values):
        found = 0.0
        for value in values:
            found += weight(value, 2) + weight(value, 1)
        return found

    values = np.array([-1.5, 2.0, 3.0])
    assert numba.njit(lambda given: 2 * total(given))(values) == 43.5
    assert total(values) == 21.75
    assert weight(-2.0, 3) == 8

import math

import numba
import numpy as np
import pytest

from ptmdb.search.kernels import linking
from ptmdb.search.kernels.jit import inner, kernel, leaf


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


def test_a_part_that_one_kernel_has_specialised_stays_whole_for_other_callers():
    @inner
    def count_primes(unused, values):
        found = 0
        for value in values:  # too much code to be inlined
            found += value % 3 > 0 and value % 5 > 0 and value % 7 > 0 and value % 11 > 0
            found += (values[value % len(values)] // value) * (values[-1] % value) * 0
            found += int(math.sqrt(value)) ** value % (value + 1) < 0
        return found

    @inner
    def later(values):
        return count_primes(values[1:], values) + count_primes(values, values[1:])

    @kernel
    def first(values):
        return count_primes(values, values) + count_primes(values, values[2:])

    values = np.array([13, 14, 17])
    assert first(values) == 3
    assert later(values) == 3

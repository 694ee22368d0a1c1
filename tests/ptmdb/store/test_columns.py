import numpy as np
import pytest

from ptmdb.store import columns


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.array([1.5, np.nan]), [1.5, None]),
        (np.ma.masked_less([3, -1], 0), [3, None]),
        (np.arange(6)[::2], [0, 2, 4]),
        (np.array([True, False] * 5), [True, False] * 5),
        (np.array(["K", "Å"]), ["K", "Å"]),
        (["", None, "β"], ["", None, "β"]),
        ([2**60 + 1, None], [2**60 + 1, None]),
        ([], []),
    ],
)
def test_values_and_gaps_survive(values, expected):
    column = columns.column(values)
    column.validate(full=True)
    assert column.to_pylist() == expected

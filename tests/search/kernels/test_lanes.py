import numba
import numpy as np

from ptmdb.search.kernels.instructions import choose, count_bits, lowest_bit
from ptmdb.search.kernels.lanes import (
    LANES,
    bits_of,
    convert,
    gather,
    lane_numbers,
    load,
    store,
    view,
    where,
)


@numba.njit
def _exercise(floats, small, out):
    values, signed = load(floats, 3), convert(load(small, 1), np.int32)
    store(out, 0, where(values > 0.5, 2 * values + 1, (0 - values) / 4))
    store(out, LANES, convert((signed - 200 >> 1 | lane_numbers()) & -3, np.float64))
    store(out, 2 * LANES, gather(floats, load(small, 0) & 15))
    store(out, 3 * LANES, convert(view(convert(values, np.float32), np.int32), np.float64))
    store(out, 4 * LANES, convert(convert(values * -90, np.int32), np.float64))
    bits = bits_of((load(small, 0) >= 128) & (values != floats[4]))
    return bits, count_bits(bits), lowest_bit(bits), choose(bits & 1 == 1, 7, 9)


def test_vectors_compute_what_numpy_does():
    rng, out = np.random.default_rng(0), np.zeros((5, LANES))
    for _ in range(50):
        floats, small = rng.random(20), rng.integers(256, size=20).astype("u1")
        found = _exercise(floats, small, out.ravel())
        values, signed = floats[3:19], small[1:17].astype(int)
        assert np.array_equal(out[0], np.where(values > 0.5, 2 * values + 1, -values / 4))
        assert np.array_equal(out[1], (signed - 200 >> 1 | np.arange(LANES)) & -3)
        assert np.array_equal(out[2], floats[small[:LANES] & 15])
        assert np.array_equal(out[3], values.astype("f4").view("i4"))
        assert np.array_equal(out[4], np.trunc(values * -90))
        lanes = np.flatnonzero((small[:LANES] >= 128) & (values != floats[4])).tolist()
        assert found == (sum(1 << at for at in lanes), len(lanes), lanes[0], 9 if lanes[0] else 7)

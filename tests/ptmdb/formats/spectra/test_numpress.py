"""The MS-Numpress decoder against a slow, obvious encoder."""

import struct

from hypothesis import given
from hypothesis import strategies as st

from ptmdb.formats.spectra import numpress

SCALE = 1024.0


def packed(integers):
    text = ""
    for integer in integers:
        digits = f"{integer % 2**32:08x}"
        if digits[0] == "f":
            kept = digits.lstrip("f") or "f"
            head = 16 - len(kept)
        else:
            kept = digits.lstrip("0")
            head = 8 - len(kept)
        text += f"{head:x}{kept[::-1]}"
    return bytes.fromhex(text + "0" * (len(text) % 2))


@given(st.lists(st.integers(0, 2**32 - 1)))
def test_integers_come_back(values):
    assert numpress.positive_integer(packed(values)).tolist() == values


@given(st.lists(st.integers(0, 2**29)))
def test_linear_prediction_comes_back(scaled):
    errors = [scaled[i] - 2 * scaled[i - 1] + scaled[i - 2] for i in range(2, len(scaled))]
    first = b"".join(struct.pack("<I", value) for value in scaled[:2])
    data = struct.pack(">d", SCALE) + first + packed(errors)
    assert numpress.linear(data).tolist() == [value / SCALE for value in scaled]

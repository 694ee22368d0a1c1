"""Undoes what writers do to an array so that it compresses better. Damage raises ValueError.

Each function takes and returns the bytes of numbers of the NumPy type `dtype`. The predictions are
those of mzMLb (Bhamber et al. 2021, J Proteome Res 20:172). Their writer allows for the reader's
rounding, so the sums must be made in this order, and in the stated precision.
"""

import struct

import numpy as np

from ptmdb.formats.spectra import binary_arrays

_HEADER = struct.Struct("<QQ")  # of a dictionary: where its indexes start, and its size
_DAMAGED = "its dictionary of values is damaged"


def undo_delta_prediction(data: bytes, dtype: str) -> bytes:
    """From the third value on, each is stored as its step from the last, plus the first."""
    values = binary_arrays.view(data, dtype)
    if len(values) < 3:
        return data
    with np.errstate(all="ignore"):
        terms = np.stack((values[1:], np.full_like(values[1:], -values[0])), axis=1)
        terms[0, 1] = 0
        sums = np.cumsum(terms, dtype=values.dtype)[1::2]
    return values[:1].tobytes() + sums.astype(dtype).tobytes()


def undo_linear_prediction(data: bytes, dtype: str) -> bytes:
    """From the third value on, each is stored as its error from extrapolation, plus the second."""
    values = list(binary_arrays.view(data, dtype))
    with np.errstate(all="ignore"):
        for at in range(2, len(values)):
            last = values[at - 1]
            values[at] = values[at] + (last + last) - values[at - 2] - values[1]
    return np.array(values, dtype).tobytes()


def unshuffle(data: bytes, dtype: str) -> bytes:
    """The first bytes of all values come first, then their second bytes, and so on."""
    width = binary_arrays.view(data, dtype).itemsize
    return np.frombuffer(data, np.uint8).reshape(width, len(data) // width).T.tobytes()


def look_up(data: bytes, dtype: str) -> bytes:
    """A header, the distinct values, and the narrowest possible indexes into them, as mzdata writes
    them. Values and indexes are each shuffled."""
    if len(data) < _HEADER.size:
        raise ValueError(_DAMAGED)
    start, size = _HEADER.unpack_from(data)
    if not start or not size:
        return b""
    if not _HEADER.size + size * np.dtype(dtype).itemsize == start <= len(data):
        raise ValueError(_DAMAGED)
    index_type = "u1" if size <= 2**8 else "<u2" if size <= 2**16 else "<u4"
    indexes = np.frombuffer(unshuffle(data[start:], index_type), index_type)
    binary_arrays.check_count(len(indexes))
    if (indexes >= size).any():
        raise ValueError(_DAMAGED)
    values = np.frombuffer(unshuffle(data[_HEADER.size : start], dtype), dtype)
    return np.ascontiguousarray(values[indexes]).tobytes()

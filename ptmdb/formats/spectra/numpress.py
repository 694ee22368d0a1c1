"""Decodes MS-Numpress (Teleman et al. 2014, Mol Cell Proteomics 13:1537).

pynumpress is not used because a damaged array makes it abort the whole process.
"""

import re
import struct

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.text import limits

# An integer is a head half-byte and then its half-bytes, lowest first. A head of 0 to 8 counts
# the leading zero half-bytes that are omitted; 9 to 15 count, from 1, leading 0xf ones.
_INTEGER = re.compile("0.{8}|[19].{7}|[2a].{6}|[3b].{5}|[4c].{4}|[5d].{3}|[6e]..|[7f].|8|.+")
_DAMAGED = "its numpress data is damaged"


def linear(data: bytes) -> NDArray[np.float64]:
    """Decode linear prediction: two scaled values, then each one's error from extrapolation."""
    if len(data) in (0, 8):
        return np.empty(0)
    if len(data) < 16 and len(data) != 12:
        raise ValueError(_DAMAGED)
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    steps = np.cumsum(np.concatenate((np.diff(first), _integers(data[16:]).view(np.int32))))
    return np.cumsum(np.concatenate((first[:1], steps))).astype(np.float64) / _scale(data)


def positive_integer(data: bytes) -> NDArray[np.float64]:
    """Decode positive integer compression, which rounds values to whole numbers."""
    return _integers(data).astype(np.float64)


def short_logged_float(data: bytes) -> NDArray[np.float64]:
    """Decode short logged floats, which store a scaled log(value + 1) in 16 bits."""
    if len(data) in (0, 8):
        return np.empty(0)
    if len(data) < 8 or len(data) % 2:
        raise ValueError(_DAMAGED)
    with np.errstate(over="ignore"):
        values: NDArray[np.float64] = np.expm1(np.frombuffer(data[8:], "<u2") / _scale(data))
    return values


def _scale(data: bytes) -> float:
    scale: float = struct.unpack_from(">d", data)[0]
    if not 1e-30 < scale < 1e30:
        raise ValueError(_DAMAGED)
    return scale


def _integers(data: bytes) -> NDArray[np.uint32]:
    if len(data) > 5 * limits.PEAKS_PER_SPECTRUM:
        raise ValueError(f"it has more than the limit of {limits.PEAKS_PER_SPECTRUM:,} peaks")
    words = _INTEGER.findall(data.hex())
    if words[-1:] == ["0"]:  # fills the last byte
        words.pop()
    lengths = np.fromiter(map(len, words), np.int64, len(words))
    starts = np.cumsum(lengths) - lengths
    packed = np.frombuffer(data + bytes(5), np.uint8)
    halves = np.stack((packed >> 4, packed & 15), axis=1).ravel().astype(np.int64)
    heads = halves[starts]
    if (lengths != 9 - np.where(heads > 8, heads - 8, heads)).any():
        raise ValueError(_DAMAGED)
    places = np.arange(8)
    omitted = np.where(heads > 8, 15, 0)[:, None]
    digits = np.where(places < lengths[:, None] - 1, halves[starts[:, None] + 1 + places], omitted)
    return np.asarray(digits @ 16**places, np.uint32)

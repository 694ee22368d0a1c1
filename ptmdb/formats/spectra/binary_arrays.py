"""Decodes the base64 peak arrays of mzML and mzXML. Damaged data raises ValueError."""

import binascii
import zlib
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ptmdb.formats.text import limits

_DAMAGED = "its peak data is damaged"
_ZSTD_STEP = 2**16  # bytes


def unpack(encoded: str | None, codec: str | None) -> bytes:
    """The bytes of a base64 array, which may be compressed with `zlib` or `zstd`."""
    try:
        data = binascii.a2b_base64("".join((encoded or "").split()), strict_mode=True)
    except ValueError:
        raise ValueError(_DAMAGED) from None
    return decompress(data, codec) if data and codec else data


def decompress(data: bytes, codec: str) -> bytes:
    """Decompression stops at the size of the largest spectrum."""
    most = 16 * limits.PEAKS_PER_SPECTRUM  # mzXML packs pairs of doubles
    try:
        if codec == "zlib":
            inflater = zlib.decompressobj()
            data, is_whole = inflater.decompress(data, most + 1), inflater.eof
        else:
            stream, found = pa.CompressedInputStream(pa.BufferReader(data), codec), bytearray()
            while len(found) <= most and (part := stream.read(_ZSTD_STEP)):
                found += part
            data, is_whole = bytes(found), True
    except (zlib.error, OSError, pa.ArrowException):
        raise ValueError(_DAMAGED) from None
    if len(data) > most:
        raise _too_many_peaks()
    if not is_whole:
        raise ValueError("its peak data is cut short")
    return data


def view(data: bytes, dtype: str) -> NDArray[Any]:
    """The bytes as numbers of the numpy type `dtype`."""
    if len(data) % np.dtype(dtype).itemsize:
        raise ValueError("its peak data does not fit the stated precision")
    return np.frombuffer(data, dtype)


def values(data: bytes, dtype: str) -> NDArray[np.float64]:
    """The same, converted to float64."""
    with np.errstate(invalid="ignore"):
        return view(data, dtype).astype(np.float64)


def check_count(peaks: int) -> None:
    if peaks > limits.PEAKS_PER_SPECTRUM:
        raise _too_many_peaks()


def check_lengths(mz: int, intensity: int, stated: int) -> list[str]:
    """Check the lengths of the m/z and intensity arrays against the count that the file states.

    Bytes of a wrongly stated precision still decode, but to half or twice as many numbers, which
    raises ValueError. Any other mismatch is returned as a warning, as some writers forget to update
    the count when they filter peaks.
    """
    check_count(mz)
    if mz != intensity:
        raise ValueError(f"it has {mz:,} m/z values but {intensity:,} heights")
    if stated and (mz == 2 * stated or stated == 2 * mz):
        raise ValueError(f"it has {mz:,} peaks but states {stated:,}, so its precision is wrong")
    return [] if stated in (0, mz) else ["the number of peaks is not the one stated"]


def _too_many_peaks() -> ValueError:
    return ValueError(f"it has more than the limit of {limits.PEAKS_PER_SPECTRUM:,} peaks")

"""Decodes the base64 peak arrays of mzML and mzXML. Damaged data raises ValueError."""

import binascii
import zlib

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.text import limits


def unpack(encoded: str | None, is_zlib: bool) -> bytes:
    """The bytes of a base64 array. Decompression stops at the size of the largest spectrum."""
    try:
        data = binascii.a2b_base64("".join((encoded or "").split()), strict_mode=True)
        if not (data and is_zlib):
            return data
        inflater = zlib.decompressobj()
        most = 16 * limits.PEAKS_PER_SPECTRUM  # mzXML packs pairs of doubles
        data = inflater.decompress(data, most + 1)
    except (ValueError, zlib.error):
        raise ValueError("its peak data is damaged") from None
    if len(data) > most:
        raise _too_many_peaks()
    if not inflater.eof:
        raise ValueError("its peak data is cut short")
    return data


def values(data: bytes, dtype: str) -> NDArray[np.float64]:
    """The bytes as numbers of the numpy type `dtype`, converted to float64."""
    if len(data) % np.dtype(dtype).itemsize:
        raise ValueError("its peak data does not fit the stated precision")
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, dtype).astype(np.float64)


def check_lengths(mz: int, intensity: int, stated: int) -> list[str]:
    """Check the lengths of the m/z and intensity arrays against the count that the file states.

    Bytes of a wrongly stated precision still decode, but to half or twice as many numbers, which
    raises ValueError. Any other mismatch is returned as a warning, as some writers forget to update
    the count when they filter peaks.
    """
    if mz > limits.PEAKS_PER_SPECTRUM:
        raise _too_many_peaks()
    if mz != intensity:
        raise ValueError(f"it has {mz:,} m/z values but {intensity:,} heights")
    if stated and (mz == 2 * stated or stated == 2 * mz):
        raise ValueError(f"it has {mz:,} peaks but states {stated:,}, so its precision is wrong")
    return [] if stated in (0, mz) else ["the number of peaks is not the one stated"]


def _too_many_peaks() -> ValueError:
    return ValueError(f"it has more than the limit of {limits.PEAKS_PER_SPECTRUM:,} peaks")

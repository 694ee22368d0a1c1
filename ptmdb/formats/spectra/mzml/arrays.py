"""The peaks in a spectrum's binary arrays, packed in any way that the PSI-MS vocabulary names."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.spectra import binary_arrays, numpress
from ptmdb.formats.spectra.mzml import transforms
from ptmdb.formats.spectra.mzml.layout import BinaryArray, Layout
from ptmdb.formats.spectra.record import Peaks
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.text import numbers

# Gives an mzMLb array, from the texts that `BinaryArray.external` points to.
External = Callable[[str, str, str, str], NDArray[Any]]

_MZ, _INTENSITY = "MS:1000514", "MS:1000515"
_MOBILITY = {"MS:1002893", "MS:1002816", "MS:1003006", "MS:1003007", "MS:1003008"}
_MOBILITY |= {"MS:1002477", "MS:1003153", "MS:1003154", "MS:1003155", "MS:1003156"}
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_TYPES |= {"MS:1000520": "<f2"}
_UNCOMPRESSED, _PLAIN_ZLIB, _GRID = "MS:1000576", "MS:1000574", "MS:1003826"
_ZLIB = {_PLAIN_ZLIB, "MS:1002746", "MS:1002747", "MS:1002748"}
_ZLIB |= {"MS:1003088", "MS:1003089", "MS:1003090"}
_ZSTD = {"MS:1003780", "MS:1003781", "MS:1003782", "MS:1003783", "MS:1003784", "MS:1003785"}
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746", "MS:1003783"), numpress.linear),
    **dict.fromkeys(("MS:1002313", "MS:1002747", "MS:1003784"), numpress.positive_integer),
    **dict.fromkeys(("MS:1002314", "MS:1002748", "MS:1003785"), numpress.short_logged_float),
}
_TRANSFORMS = {
    "MS:1003089": transforms.undo_delta_prediction,
    "MS:1003090": transforms.undo_linear_prediction,
    "MS:1003781": transforms.unshuffle,
    "MS:1003782": transforms.look_up,
}
_NOT_PACKING = {_MZ, _INTENSITY, *_MOBILITY, *_TYPES}


class Packing(NamedTuple):
    dtype: str
    is_zlib: bool


def plain_pair(layout: Layout) -> list[tuple[BinaryArray, Packing]]:
    """A template's m/z and intensity arrays, if they are all that `peaks` would need of it, and
    hold plain numbers with or without zlib. Otherwise empty."""
    if layout.fault or any(array.terms & _MOBILITY for array in layout.arrays):
        return []
    pair = []
    for kind in (_MZ, _INTENSITY):
        found = [array for array in layout.arrays if kind in array.terms]
        if len(found) != 1:
            return []
        [array] = found
        types = array.terms & _TYPES.keys()
        packing = array.terms - types - {kind}
        is_plain = len(types) == 1 and packing in ({_PLAIN_ZLIB}, {_UNCOMPRESSED}, set())
        if not is_plain or array.external or max(array.encoded, array.length) >= layout.slots:
            return []
        pair.append((array, Packing(_TYPES[min(types)], _PLAIN_ZLIB in packing)))
    return pair


def peaks(
    layout: Layout, texts: list[str], external: External | None, run: RunBuilder, level: int
) -> Peaks:
    """Decode the arrays of one spectrum, or raise ValueError."""
    mobility = None
    found = {_MZ: np.empty(0), _INTENSITY: np.empty(0)}
    stated = texts[layout.length] or "0"
    for array in layout.arrays:
        if array.terms & _MOBILITY and level == 1:
            mobility = _values(array, texts, external)
        elif array.terms & _MOBILITY:
            run.warn("peaks are spread over ion mobility; merge them (msconvert: scanSumming)")
        for kind in array.terms & found.keys():
            found[kind] = _values(array, texts, external)
            if array.length != layout.length:
                stated = texts[array.length] or stated
    mz, intensity = found.values()
    count = int(numbers.number(stated))
    for problem in binary_arrays.check_lengths(len(mz), len(intensity), count):
        run.warn(problem)
    if mobility is not None and len(mobility) != len(mz):
        raise ValueError("its ion mobilities do not match its peaks")
    return Peaks(mz, intensity, mobility)


def _values(array: BinaryArray, texts: list[str], external: External | None) -> NDArray[np.float64]:
    terms = array.terms
    codec = "zlib" if terms & _ZLIB else "zstd" if terms & _ZSTD else None
    types = {_TYPES[term] for term in terms & _TYPES.keys()}
    if not array.external:
        data = binary_arrays.unpack(texts[array.encoded], codec)
    elif external is None:
        raise ValueError("its peaks are in an mzMLb file, which this XML was taken from")
    else:
        stored = external(*(texts[at] for at in array.external))
        data = stored.tobytes()
        if stored.itemsize > 1:  # numbers, whose compression is HDF5's own
            types, terms = {stored.dtype.str}, terms - _ZSTD | {_UNCOMPRESSED}
        elif codec:
            with suppress(ValueError):  # writers differ in whether they leave that to HDF5
                data = binary_arrays.decompress(data, codec)
    if not data:
        return np.empty(0)
    if _GRID in terms:  # the values are only indexes into a model
        raise _unknown_packing(_GRID)
    for term in sorted(terms & _NUMPRESS.keys()):  # whatever data type is stated beside it, if any
        return _NUMPRESS[term](data)
    if not codec and _UNCOMPRESSED not in terms and (unknown := terms - _NOT_PACKING):
        raise _unknown_packing(min(unknown))
    if len(types) != 1:
        raise ValueError("its peaks do not state one data type that ptmdb knows")
    [dtype] = types
    for term in sorted(terms & _TRANSFORMS.keys()):
        data = _TRANSFORMS[term](data, dtype)
    return binary_arrays.values(data, dtype)


def _unknown_packing(term: str) -> ValueError:
    return ValueError(f"its peaks are packed in a way that ptmdb cannot read ({term})")

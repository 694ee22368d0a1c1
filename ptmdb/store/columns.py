"""Arrow tables from NumPy arrays and lists.

`pyarrow.array` does the same, but first imports pandas, which takes longer than storing a search.
"""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def table(columns: Mapping[str, Any]) -> pa.Table:
    """A table whose columns are anything that `column` takes."""
    return pa.Table.from_arrays([column(values) for values in columns.values()], list(columns))


def column(values: Any) -> pa.Array:
    """An array of numbers, booleans or text. NaN, masked elements and None become NULL."""
    if isinstance(values, pa.Array):
        return values
    if isinstance(values, np.ndarray):
        return _texts(values.tolist()) if values.dtype.kind in "OUT" else _numbers(values)
    if all(issubclass(kind, str | None) for kind in set(map(type, values))):
        return _texts(values)
    missing = [value is None for value in values]
    filled = [False if value is None else value for value in values]  # False widens no type
    return _numbers(np.ma.MaskedArray(filled, missing))


def lists(offsets: NDArray[np.int64], values: NDArray[Any]) -> pa.Array:
    """An array whose element i is the list values[offsets[i]:offsets[i + 1]]."""
    return pa.LargeListArray.from_arrays(_numbers(offsets.astype(np.int64)), _numbers(values))


def _numbers(values: NDArray[Any]) -> pa.Array:
    data = np.ascontiguousarray(values)
    missing = np.isnan(data) if data.dtype.kind == "f" else np.zeros(len(data), np.bool_)
    missing |= getattr(values, "mask", False)
    buffer = _bits(data) if data.dtype.kind == "b" else pa.py_buffer(data)
    validity = _bits(~missing) if missing.any() else None
    return pa.Array.from_buffers(pa.from_numpy_dtype(data.dtype), len(data), [validity, buffer])


def _texts(values: Sequence[str | None]) -> pa.Array:
    if None not in values and (joined := "".join(cast(Sequence[str], values))).isascii():
        ends = np.cumsum([0, *map(len, cast(Sequence[str], values))], dtype=np.int64)
        buffers = [None, pa.py_buffer(ends), pa.py_buffer(joined.encode())]
        return pa.Array.from_buffers(pa.large_string(), len(values), buffers)
    # A file name may hold bytes that are not UTF-8, which DuckDB refuses.
    encoded = [(value or "").encode(errors="replace") for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    validity = _bits(np.array([value is not None for value in values], np.bool_))
    buffers = [validity, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(values), buffers)


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))

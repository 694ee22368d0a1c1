"""Typed layouts of the NumPy records that kernels keep their state in.

A layout is a class whose annotations are its fields. Its values are NumPy records, not instances of
the class, but have the same attributes, in Python as in kernels.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_SCALARS = {int: "i8", float: "f8", bool: "?"}


class Record:
    """The base of all layouts. A field is an int, a float, a bool, a layout, or see `field`."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = [
            (name, *vars(cls).get(name, (_SCALARS.get(kind, kind),)))
            for name, kind in cls.__annotations__.items()
        ]
        # Aligned by order and padding, as NumPy's own alignment is lost when records are nested.
        fields.sort(key=lambda one: -min(np.dtype(one[1]).itemsize, 8))
        if padding := -np.dtype(fields).itemsize % 8:
            fields.append(("padding", "u1", (padding,)))
        cls.dtype = np.dtype((np.record, fields))

    if TYPE_CHECKING:  # a nested record can be replaced only by its name

        def __setitem__(self, name: str, value: object) -> None: ...


_R = TypeVar("_R", bound=Record)


def field(kind: str | type[Record], shape: int | tuple[int, ...] = ()) -> Any:
    """Declare a field of a narrower NumPy type, such as "f4", or an array of this shape."""
    return kind, shape


def records(shape: int | tuple[int, ...], layout: type[Record]) -> Array:
    """An array of zeroed records."""
    return np.zeros(shape, layout.dtype)


def record(layout: type[_R]) -> _R:
    """One zeroed record."""
    return cast(_R, records(1, layout)[0])


def _opaque(array: Array) -> Array:
    """NumPy copies records field by field, which takes many times as long as copying bytes."""
    return array.view(f"V{array.itemsize}") if array.dtype.names else array


def take(array: Array, index: Any) -> Array:
    """A quicker array[index], for an array of indices or a mask."""
    taken: Array = _opaque(array)[index].view(array.dtype)
    return taken


def put(array: Array, index: Any, values: Array) -> None:
    """A quicker array[index] = values."""
    _opaque(array)[index] = _opaque(values)


def join(arrays: Sequence[Array]) -> Array:
    """A quicker np.concatenate, for arrays of one type."""
    joined: Array = np.concatenate([_opaque(array) for array in arrays])
    return joined.view(arrays[0].dtype) if arrays[0].dtype.names else joined

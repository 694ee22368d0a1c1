"""SIMD vectors for kernels: LANES numbers of one type, which operators treat element by element.

Loops over a peptide's residues are too short for the compiler to vectorise, and end in a
mispredicted branch. These are LLVM's own vectors, which it translates for any processor. A scalar
beside a vector is cast to the vector's type. Nothing here checks bounds, or runs outside a kernel.
"""

import operator
from typing import Any, TypeAlias, cast

import numba
from llvmlite import ir
from numba import extending

from ptmdb.search.kernels.instructions import intrinsic
from ptmdb.search.kernels.records import Array

LANES = 16
Lanes: TypeAlias = Array  # whose operators mean the same

_types: Any = numba.types
_extending: Any = extending
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
# LLVM's instruction for integers, and for floats.
_ARITHMETIC = {
    operator.add: ("add", "fadd"),
    operator.sub: ("sub", "fsub"),
    operator.mul: ("mul", "fmul"),
    operator.truediv: (None, "fdiv"),
    operator.and_: ("and_", None),
    operator.or_: ("or_", None),
    operator.rshift: ("ashr", None),
}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}
_COMPARISONS |= {operator.eq: "==", operator.ne: "!="}


def padded(size: int) -> int:
    """The length of an array from which LANES elements can be loaded at any of `size` places."""
    return size + LANES - 1


class _Vector(_types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@_extending.register_model(_Vector)
class _Model(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, models: Any, kind: _Vector) -> None:
        element = models.lookup(kind.dtype).get_value_type()
        super().__init__(models, kind, ir.VectorType(element, LANES))


_MASK = _Vector(_types.boolean)


def _common(*kinds: Any) -> _Vector | None:
    """The one type of vector among these types, if the others are numbers."""
    vectors = {kind for kind in kinds if not isinstance(kind, _types.Number)}
    vector = vectors.pop() if len(vectors) == 1 else None
    return vector if isinstance(vector, _Vector) else None


def _as(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """The value itself if it is a vector, or else a copy of it in every lane."""
    if kind == vector:
        return value
    empty = context.get_value_type(vector)(ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, vector.dtype), _INT32(0)
    )
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, LANES)(None))


def _define(function: Any) -> None:
    def typer(_: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            vector = _common(left, right)
            return _MASK if vector is not None and function in _COMPARISONS else vector

        return result

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = cast(_Vector, _common(*signature.args))
        given = zip(arguments, signature.args, strict=True)
        left, right = (_as(context, builder, value, kind, vector) for value, kind in given)
        is_float = isinstance(vector.dtype, _types.Float)
        if function in _ARITHMETIC:
            return getattr(builder, str(_ARITHMETIC[function][is_float]))(left, right)
        whole = builder.icmp_signed if getattr(vector.dtype, "signed", 0) else builder.icmp_unsigned
        return (builder.fcmp_ordered if is_float else whole)(_COMPARISONS[function], left, right)

    _extending.type_callable(function)(typer)
    for kinds in ((_Vector, _Vector), (_Vector, _types.Number), (_types.Number, _Vector)):
        _extending.lower_builtin(function, *kinds)(generate)


for _function in (*_ARITHMETIC, *_COMPARISONS):
    _define(_function)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    assert kind.layout == "C", "vectors need a contiguous array"
    return builder.gep(context.make_array(kind)(context, builder, array).data, [at])


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The elements from `at` on. An array of several dimensions counts as flat."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        address = _address(context, builder, array, *arguments)
        return builder.load(builder.bitcast(address, pointer), align=1)

    return _Vector(array.dtype)(array, _types.int64), generate


@intrinsic
def store(_: Any, array: Any, at: Any, values: Any) -> Any:
    """Write a vector of the array's type, or LANES copies of a number, from `at` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as(context, builder, arguments[2], values, _Vector(array.dtype))
        address = _address(context, builder, array, *arguments[:2])
        builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return _types.void(array, _types.int64, values), generate


@intrinsic
def gather(_: Any, array: Any, places: Any) -> Any:
    """The element at each of these places, which are unsigned."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = context.get_value_type(signature.return_type)(ir.Undefined)
        for lane in map(_INT32, range(LANES)):
            at = builder.zext(builder.extract_element(arguments[1], lane), _INT64)
            value = builder.load(_address(context, builder, array, arguments[0], at), align=1)
            found = builder.insert_element(found, value, lane)
        return found

    return _Vector(array.dtype)(array, places), generate


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0 to LANES - 1, as int32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.VectorType(_INT32, LANES)([*map(_INT32, range(LANES))])

    return _Vector(_types.int32)(), generate


@intrinsic
def convert(_: Any, values: Any, dtype: Any) -> Any:
    """The values as another type, such as np.int32. A float that does not fit gives any integer."""
    old, new = values.dtype, dtype.instance_type

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_wider = new.bitwidth > old.bitwidth
        if isinstance(old, _types.Float):
            resize = builder.fpext if is_wider else builder.fptrunc
            instruction = resize if isinstance(new, _types.Float) else builder.fptosi
        elif isinstance(new, _types.Float):
            instruction = builder.sitofp if old.signed else builder.uitofp
        else:
            widen = builder.sext if old.signed else builder.zext
            instruction = widen if is_wider else builder.trunc
        converted = instruction(arguments[0], context.get_value_type(signature.return_type))
        return _Freeze(builder, converted)

    return _Vector(new)(values, dtype), generate


class _Freeze(ir.Instruction):  # type: ignore[misc]
    """Makes some value of an undefined one, which LLVM would take to be never used."""

    def __init__(self, builder: Any, value: Any) -> None:
        super().__init__(builder.block, value.type, "freeze", [value])
        builder._insert(self)


@intrinsic
def view(_: Any, values: Any, dtype: Any) -> Any:
    """The same bits as another type of the same width."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return _Vector(dtype.instance_type)(values, dtype), generate


@intrinsic
def where(_: Any, mask: Any, these: Any, those: Any) -> Any:
    """As NumPy's. One of the two must be a vector."""
    vector = cast(_Vector, _common(these, those))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(arguments[1:], (these, those), strict=True)
        return builder.select(
            arguments[0], *(_as(context, builder, value, kind, vector) for value, kind in given)
        )

    return vector(mask, these, those), generate


@intrinsic
def bits_of(_: Any, mask: Any) -> Any:
    """An integer whose bit i is set if lane i is true."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(LANES)), _INT64)

    return _types.int64(mask), generate

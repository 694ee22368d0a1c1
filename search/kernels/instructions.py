"""Single instructions of the processor that numba has no function for."""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils

_types: Any = numba.types
_extending: Any = extending
_declare: Any = cgutils.get_or_insert_function


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """numba's decorator. The function gets its arguments' types, and returns how to compile it."""
    return cast(Callable[..., Any], _extending.intrinsic(function))


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to load array[index], so that the cache misses of many candidates overlap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = _declare(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return _types.void(array, _types.int64), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The number of the lowest bit that is set, or 64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return _types.int64(_types.int64), generate


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """How many bits are set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return _types.int64(_types.int64), generate


@intrinsic
def choose(typing: Any, condition: Any, this: Any, that: Any) -> Any:
    """`this if condition else that`, without a branch, for a condition that cannot be predicted."""
    kind = typing.unify_types(this, that)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return kind(_types.boolean, kind, kind), generate

"""Sixteen numbers at a time, for compiled code.

numba does not vectorise a loop over the handful of plants in a cell. This module gives it a type
that is one LLVM vector, with the usual operators. LLVM lowers it to what the processor has: one
AVX-512 register, two of AVX2, or four of SSE or NEON. Nothing here names an instruction set.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

# Callers leave out an intrinsic's first argument, which numba's own annotations do not know.
intrinsic: Any = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self, scalar: Any, element: ir.Type) -> None:
        self.scalar = scalar
        self.vector = ir.VectorType(element, LANES)
        super().__init__(name=f"{scalar}x{LANES}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


_INTEGERS = _Lanes(types.int32, ir.IntType(32))
_FLOATS = _Lanes(types.float32, ir.FloatType())
_INDICES = _INTEGERS.vector


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: _Lanes) -> Any:
    """`value` as lanes: a scalar is repeated in each."""
    if given == lanes:
        return value
    scalar = context.cast(builder, value, given, lanes.scalar)
    first = builder.insert_element(lanes.vector(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _call(builder: Any, name: str, result: ir.Type, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _define(function: Callable[..., Any], on_integers: Any, on_floats: Any = None) -> None:
    """Teach numba `function(lanes, lanes or scalar)`."""

    @type_callable(function)
    def result_type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Lanes) else None

    @lower_builtin(function, _Lanes, _Lanes)
    @lower_builtin(function, _Lanes, types.Number)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, other = signature.args
        right = _spread(context, builder, arguments[1], other, lanes)
        return (on_floats if lanes == _FLOATS else on_integers)(builder, arguments[0], right)


def larger(left: Any, right: Any) -> Any:
    """The larger of the two in each lane."""
    raise NotImplementedError("Lanes exist only in compiled code.")


_define(operator.add, ir.IRBuilder.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.mul, ir.IRBuilder.fmul)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.lshr)  # zeros come in, whatever the sign
_define(
    larger,
    lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b),
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    line = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(array.data, _INTEGERS.vector.as_pointer()), [line])


@intrinsic
def load(typing: Any, array: Any, line: Any) -> Any:
    """Elements 16 × `line` onwards of an int32 array."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _INTEGERS(array, line), lower


@intrinsic
def store(typing: Any, array: Any, line: Any, values: Any) -> Any:
    """The inverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.none(array, line, _INTEGERS), lower


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for an element to be brought into the cache, without waiting for it."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        to_read, every_level, of_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, every_level, of_data)

    return types.none(array, index), lower


@intrinsic
def zeros(typing: Any) -> Any:
    """Integer zero in each lane."""
    return _INTEGERS(), lambda *_: _INTEGERS.vector(None)


def _conversion(source: _Lanes, target: _Lanes, instruction: Any) -> Any:
    def convert(typing: Any, lanes: Any) -> Any:
        return target(source), lambda _, builder, __, a: instruction(builder, a[0], target.vector)

    return intrinsic(convert)


as_floats = _conversion(_INTEGERS, _FLOATS, ir.IRBuilder.sitofp)
truncated = _conversion(_FLOATS, _INTEGERS, ir.IRBuilder.fptosi)  # rounded towards zero
bits_of = _conversion(_FLOATS, _INTEGERS, ir.IRBuilder.bitcast)  # as IEEE 754 stores them
floats_from_bits = _conversion(_INTEGERS, _FLOATS, ir.IRBuilder.bitcast)


@intrinsic
def square_root(typing: Any, floats: Any) -> Any:
    """Correctly rounded, and so the same on every processor."""
    name = f"llvm.sqrt.v{LANES}f32"
    return _FLOATS(_FLOATS), lambda _, builder, __, a: _call(builder, name, _FLOATS.vector, *a)


@intrinsic
def multiply_add(typing: Any, floats: Any, factor: Any, addend: Any) -> Any:
    """`floats * factor + addend`, in one instruction where the processor has it."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (
            _spread(context, builder, value, given, _FLOATS)
            for value, given in zip(arguments, signature.args, strict=True)
        )
        return _call(builder, f"llvm.fmuladd.v{LANES}f32", _FLOATS.vector, *operands)

    return _FLOATS(floats, factor, addend), lower


@intrinsic
def masked(typing: Any, integers: Any, mask: Any) -> Any:
    """Zero in each lane whose bit is not set in `mask`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        keep = builder.bitcast(arguments[1], ir.VectorType(ir.IntType(1), LANES))
        return builder.select(keep, arguments[0], _INTEGERS.vector(None))

    return _INTEGERS(_INTEGERS, types.uint16), lower


@intrinsic
def first_clear(typing: Any, mask: Any) -> Any:
    """The first lane whose bit is not set in `mask`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(builder.not_(arguments[0]), cgutils.false_bit)

    return types.uint16(types.uint16), lower


def _reduction(operation: str) -> Any:
    name = f"llvm.vector.reduce.{operation}.v{LANES}i32"

    def reduce(typing: Any, integers: Any) -> Any:
        return types.int32(_INTEGERS), lambda _, builder, __, a: _call(
            builder, name, ir.IntType(32), *a
        )

    return intrinsic(reduce)


total = _reduction("add")
highest = _reduction("smax")

"""Explicit vectors for kernels, as portable LLVM code that each processor splits to fit its registers.

Left to itself, numba widens small integers to 64 bits, and ends every short row with a slow scalar loop.
A vector keeps its type through `+ - * / & | >>`, and a plain number on the right stands for that number in every lane.
Addresses are in bytes, and nothing checks them.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INDEX = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"{dtype}x{lanes}")


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes))


def _operation(function: Callable[..., Any]) -> Any:
    """An intrinsic. The function takes the arguments' types, and gives a signature and what builds the code."""
    return intrinsic(prefer_literal=True)(function)


def _picked(builder: Any, value: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes)))


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    number = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(context.get_value_type(vector)(ir.Undefined), number, _INDEX(0))
    return _picked(builder, first, [0] * vector.lanes)


def _lanewise(emit: Callable[[Any, Any, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return emit(builder, left.dtype, args[0], _spread(context, builder, args[1], right, left))

        return (left(left, right), build) if right == left or not isinstance(right, Vector) else None

    return _operation(typed)


def _overload(symbol: Any, on_integers: str, on_floats: str = "") -> None:
    """numba's own `overload` would compile a function for each use."""

    def result(a: Any, b: Any) -> Any:
        return a if isinstance(a, Vector) and (b == a or isinstance(b, types.Number)) else None

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        emit = getattr(builder, on_floats if left.dtype in types.real_domain else on_integers)
        return emit(args[0], _spread(context, builder, args[1], right, left))

    type_callable(symbol)(lambda _: result)
    lower_builtin(symbol, Vector, types.Any)(build)


_overload(operator.add, "add", "fadd")
_overload(operator.sub, "sub", "fsub")
_overload(operator.mul, "mul", "fmul")
_overload(operator.truediv, "sdiv", "fdiv")
_overload(operator.and_, "and_")
_overload(operator.or_, "or_")
_overload(operator.rshift, "ashr")


def _exceeds(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
    if dtype in types.real_domain:
        return builder.fcmp_ordered(">", a, b)
    return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(">", a, b)


# `exceeds` is for integers, and gives 1 or 0.
greater = _lanewise(lambda builder, dtype, a, b: builder.select(_exceeds(builder, dtype, a, b), a, b))
lesser = _lanewise(lambda builder, dtype, a, b: builder.select(_exceeds(builder, dtype, a, b), b, a))
exceeds = _lanewise(lambda builder, dtype, a, b: builder.zext(_exceeds(builder, dtype, a, b), a.type))


@_operation
def load(_: Any, address: Any, dtype: Any, lanes: Any) -> Any:
    """`lanes` must be a constant."""
    vector = Vector(dtype.dtype, lanes.literal_value)

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], context.get_value_type(vector).as_pointer()), align=1)

    return vector(types.int64, dtype, lanes), build


@_operation
def load_down(_: Any, address: Any, stride: Any, dtype: Any, lanes: Any) -> Any:
    """As `load`, with `stride` bytes from each lane to the next."""
    vector = Vector(dtype.dtype, lanes.literal_value)

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        result = context.get_value_type(vector)(ir.Undefined)
        for k in range(vector.lanes):
            at = builder.add(args[0], builder.mul(args[1], args[1].type(k)))
            value = builder.load(builder.inttoptr(at, result.type.element.as_pointer()), align=1)
            result = builder.insert_element(result, value, _INDEX(k))
        return result

    return vector(types.int64, types.int64, dtype, lanes), build


@_operation
def zeros(_: Any, dtype: Any, lanes: Any) -> Any:
    vector = Vector(dtype.instance_type, lanes.literal_value)
    return vector(dtype, lanes), lambda context, *_: context.get_value_type(vector)(None)


@_operation
def store(_: Any, address: Any, vector: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        builder.store(args[1], builder.inttoptr(args[0], args[1].type.as_pointer()), align=1)

    return types.void(types.int64, vector), build


@_operation
def converted(_: Any, vector: Any, dtype: Any) -> Any:
    """Integers as another type, or floats as integers. A narrower type keeps the low bits, and floats round to 0."""
    old, new = vector.dtype, dtype.dtype
    result = Vector(new, vector.lanes)
    resize = "trunc" if new.bitwidth < old.bitwidth else "sext" if getattr(old, "signed", True) else "zext"
    name = "sitofp" if new in types.real_domain else "fptosi" if old in types.real_domain else resize

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return getattr(builder, name)(args[0], context.get_value_type(result))

    return result(vector, dtype), build


@_operation
def bits_of(_: Any, vector: Any) -> Any:
    """The bits of 32-bit floats, as integers. They rise nearly as the logarithm does."""
    result = Vector(types.int32, vector.lanes)
    return result(vector), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(result))


@_operation
def repeated(_: Any, vector: Any, times: Any) -> Any:
    """Each lane that many times in a row. `times` must be a constant."""
    lanes = [lane for lane in range(vector.lanes) for _ in range(times.literal_value)]
    result = Vector(vector.dtype, len(lanes))
    return result(vector, times), lambda _, builder, __, args: _picked(builder, args[0], lanes)


@_operation
def pair_sums(_: Any, vector: Any) -> Any:
    """Each even lane plus the next. Unsigned lanes, which are samples, become signed ones twice as wide."""
    dtype, bits = vector.dtype, vector.dtype.bitwidth
    samples = dtype in types.unsigned_domain
    result = Vector(types.Integer.from_bitwidth(2 * bits) if samples else dtype, vector.lanes // 2)

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if samples:
            pairs = builder.bitcast(args[0], context.get_value_type(result))
            low, half = (pairs.type([number] * result.lanes) for number in ((1 << bits) - 1, bits))
            return builder.add(builder.and_(pairs, low), builder.lshr(pairs, half))
        even, odd = (_picked(builder, args[0], range(first, vector.lanes, 2)) for first in (0, 1))
        return builder.fadd(even, odd) if dtype in types.real_domain else builder.add(even, odd)

    return result(vector), build


@_operation
def lane_sum(_: Any, vector: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        add = builder.fadd if vector.dtype in types.real_domain else builder.add
        return functools.reduce(add, (builder.extract_element(args[0], _INDEX(k)) for k in range(vector.lanes)))

    return vector.dtype(vector), build


@_operation
def any_set(_: Any, vector: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        flags = builder.bitcast(builder.icmp_unsigned("!=", args[0], args[0].type(None)), ir.IntType(vector.lanes))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(vector), build


@_operation
def address_of(_: Any, array: Any) -> Any:
    """Where an array's data begin. numba frees an array after its last use, so whoever made it must outlast this."""

    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, args[0]).data, ir.IntType(64))

    return types.int64(array), build


@_operation
def prefetch(_: Any, address: Any) -> Any:
    """Start fetching the cache line at any address, valid or not."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [pointer, _INDEX, _INDEX, _INDEX])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
        builder.call(function, [builder.inttoptr(args[0], pointer), _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.void(types.int64), build


@_operation
def rows_apart(_: Any, first: Any, second: Any, stride: Any) -> Any:
    """The sum of the absolute differences between four rows of 16 bytes at one address and four at another."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        line, sums = ir.VectorType(ir.IntType(8), 16), ir.VectorType(_INDEX, 64)

        def joined(a: Any, b: Any) -> Any:
            lanes = 2 * a.type.count
            return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, lanes), list(range(lanes))))

        def block(address: Any) -> Any:
            starts = (builder.add(address, builder.mul(args[2], address.type(k))) for k in range(4))
            a, b, c, d = (builder.load(builder.inttoptr(start, line.as_pointer()), align=1) for start in starts)
            return builder.zext(joined(joined(a, b), joined(c, d)), sums)

        apart = builder.sub(block(args[0]), block(args[1]))
        size = builder.select(builder.icmp_signed("<", apart, sums(None)), builder.neg(apart), apart)
        add = builder.module.declare_intrinsic("llvm.vector.reduce.add.v64i32", fnty=ir.FunctionType(_INDEX, [sums]))
        return builder.zext(builder.call(add, [size]), ir.IntType(64))

    return types.int64(types.int64, types.int64, types.int64), build

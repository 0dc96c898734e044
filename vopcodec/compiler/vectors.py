"""What kernels can do with SIMD vectors, beside the operators of `vector_type`.

Plain loops over 8 or 16 pixels compile to scalar code, several times slower than C. A vector may
have any power-of-two number of lanes, so that a whole 8x8 block is one value. Positions count
elements from the start of a contiguous array of any shape. Lane counts must be constants.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from vopcodec.compiler import plain_vectors as twins
from vopcodec.compiler import x86
from vopcodec.compiler.primitives import Primitive, twinned
from vopcodec.compiler.vector_type import (
    I1,
    I16,
    I32,
    I64,
    VectorType,
    as_vector,
    call_llvm,
    common_vector,
    concatenate,
    constant,
    multiply_pairs,
    pick,
    resize_lanes,
)

primitive: Callable[[Callable[..., Any]], Any] = Primitive


def _pointers(
    context: Any, builder: Any, array_type: Any, array: Any, starts: list[Any], vector: Any
) -> list[Any]:
    """For evenly spaced positions, so that only the two ends need a bounds check."""
    view = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        last_start = builder.sub(view.nitems, I64(vector.count))
        outside = builder.icmp_signed("<", last_start, I64(0))
        for at in (starts[0], starts[-1]):
            outside = builder.or_(outside, builder.icmp_unsigned(">", at, last_start))
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("vector access is out of bounds",))
    return [builder.bitcast(builder.gep(view.data, [at]), vector.as_pointer()) for at in starts]


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, at: Any, vector: Any) -> Any:
    return _pointers(context, builder, array_type, array, [at], vector)[0]


@twinned(twins.load)
def load(_typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    """`lanes` elements from position `at`."""
    vector = VectorType(array.dtype, lanes.literal_value)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, values[0], values[1], vector.llvm), align=1)

    return vector(array, types.int64, lanes), emit


@twinned(twins.store)
def store(_typing: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector of the array's own element type at position `at`."""
    if vector.element != array.dtype:
        return None

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        target = _pointer(context, builder, array, values[0], values[1], vector.llvm)
        builder.store(values[2], target, align=1)

    return types.void(array, types.int64, vector), emit


@twinned(twins.row_of)
def row_of(_typing: Any, window: Any, y: Any) -> Any:
    """One row of a window on a plane of bytes, as a contiguous array."""
    row = window.copy(ndim=1, layout="C")

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        whole = context.make_array(window)(context, builder, values[0])
        (rows, width), (pitch, step) = (
            cgutils.unpack_tuple(builder, v) for v in (whole.shape, whole.strides)
        )
        has_gaps = builder.and_(
            builder.icmp_signed("!=", step, I64(1)), builder.icmp_signed(">", width, I64(1))
        )
        with builder.if_then(
            builder.or_(has_gaps, builder.icmp_unsigned(">=", values[1], rows)), likely=False
        ):
            context.call_conv.return_user_exc(builder, IndexError, ("a window has no such row of bytes",))
        line = context.make_array(row)(context, builder)
        data = builder.gep(whole.data, [builder.mul(values[1], pitch)])
        context.populate_array(line, data=data, shape=[width], strides=[I64(1)], itemsize=1, meminfo=None)
        return line._getvalue()

    return row(window, types.int64), emit


def _row_pointers(context: Any, builder: Any, array: Any, values: Any, row: Any, rows: int) -> list[Any]:
    starts = [builder.add(values[1], builder.mul(values[2], I64(number))) for number in range(rows)]
    return _pointers(context, builder, array, values[0], starts, row)


@twinned(twins.load_rows)
def load_rows(_typing: Any, array: Any, at: Any, stride: Any, width: Any, rows: Any) -> Any:
    """A block of `rows` by `width` elements, row after row in one vector."""
    row = VectorType(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointers = _row_pointers(context, builder, array, values, row.llvm, rows.literal_value)
        return concatenate(builder, [builder.load(pointer, align=1) for pointer in pointers])

    block = VectorType(array.dtype, row.lanes * rows.literal_value)
    return block(array, types.int64, types.int64, width, rows), emit


@twinned(twins.store_rows)
def store_rows(_typing: Any, array: Any, at: Any, stride: Any, width: Any, vector: Any) -> Any:
    """Write a vector as rows of `width` elements."""
    if vector.element != array.dtype:
        return None
    row = VectorType(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        pointers = _row_pointers(context, builder, array, values, row.llvm, vector.lanes // row.lanes)
        for number, pointer in enumerate(pointers):
            lanes = range(number * row.lanes, (number + 1) * row.lanes)
            builder.store(pick(builder, lanes, values[4]), pointer, align=1)

    return types.void(array, types.int64, types.int64, width, vector), emit


@twinned(twins.splat)
def splat(_typing: Any, value: Any, dtype: Any, lanes: Any) -> Any:
    """A vector with one value in every lane."""
    vector = VectorType(dtype.instance_type, lanes.literal_value)

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return as_vector(context, builder, values[0], types.int64, vector)

    return vector(types.int64, dtype, lanes), emit


@twinned(twins.convert)
def convert(_typing: Any, vector: Any, dtype: Any) -> Any:
    """The lanes as another integer type. Narrowing drops high bits: `clamp` first to saturate."""
    result = VectorType(dtype.instance_type, vector.lanes)

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return resize_lanes(builder, values[0], result.llvm.element, vector.signed)

    return result(vector, dtype), emit


@twinned(twins.reinterpret)
def reinterpret(_typing: Any, vector: Any, dtype: Any) -> Any:
    """The same bytes as lanes of another width."""
    element = dtype.instance_type
    result = VectorType(element, vector.lanes * vector.element.bitwidth // element.bitwidth)
    return result(vector, dtype), lambda _c, builder, _s, values: builder.bitcast(values[0], result.llvm)


def _lanewise(operands: tuple[Any, ...], combine: Callable[..., Any]) -> Any:
    """Typing and code for a function of equal vectors, of which some may be scalars."""
    vector = common_vector(*operands)
    if vector is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        lanes = [as_vector(context, builder, value, given, vector) for value, given in pairs]
        return combine(builder, "s" if vector.signed else "u", *lanes)

    return vector(*map(types.unliteral, operands)), emit


def _smaller(builder: Any, sign: str, first: Any, second: Any) -> Any:
    return call_llvm(builder, sign + "min", first.type, first, second)


def _larger(builder: Any, sign: str, first: Any, second: Any) -> Any:
    return call_llvm(builder, sign + "max", first.type, first, second)


@twinned(twins.minimum)
def minimum(_typing: Any, first: Any, second: Any) -> Any:
    return _lanewise((first, second), _smaller)


@twinned(twins.maximum)
def maximum(_typing: Any, first: Any, second: Any) -> Any:
    return _lanewise((first, second), _larger)


@twinned(twins.clamp)
def clamp(_typing: Any, vector: Any, low: Any, high: Any) -> Any:
    return _lanewise((vector, low, high), lambda b, s, v, lo, hi: _smaller(b, s, _larger(b, s, v, lo), hi))


@twinned(twins.absolute)
def absolute(_typing: Any, vector: Any) -> Any:
    return _lanewise((vector,), lambda builder, _sign, v: call_llvm(builder, "abs", v.type, v, I1(0)))


@twinned(twins.where)
def where(_typing: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes whose flag is set, else `other`. One of the two may be a scalar."""
    vector = common_vector(chosen, other)
    if vector is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        options = [as_vector(context, builder, values[k], signature.args[k], vector) for k in (1, 2)]
        return builder.select(values[0], *options)

    return vector(flags, types.unliteral(chosen), types.unliteral(other)), emit


def _sum_of_lanes(builder: Any, vector: Any) -> Any:
    result = call_llvm(builder, "vector.reduce.add", vector.type.element, vector)
    return result if result.type == I64 else builder.sext(result, I64)


@twinned(twins.total)
def total(_typing: Any, vector: Any) -> Any:
    """The sum of the lanes, worked out in at least 32 bits."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        wide = I64 if vector.llvm.element == I64 else I32
        return _sum_of_lanes(builder, resize_lanes(builder, values[0], wide, vector.signed))

    return types.int64(vector), emit


@twinned(twins.sad)
def sad(_typing: Any, first: Any, second: Any) -> Any:
    """The sum of absolute differences of two uint8 vectors."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if sums := x86.by_registers(builder, x86.SUM_OF_DIFFERENCES, *values):
            return _sum_of_lanes(builder, functools.reduce(builder.add, sums))
        difference = builder.sub(*(resize_lanes(builder, value, I32, False) for value in values))
        return _sum_of_lanes(builder, call_llvm(builder, "abs", difference.type, difference, I1(0)))

    return types.int64(first, second), emit


@twinned(twins.sads_of_eight)
def sads_of_eight(_typing: Any, first: Any, second: Any) -> Any:
    """`sad` for each eight lanes, as int64. Such sums can be added up before one `total`."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if sums := x86.by_registers(builder, x86.SUM_OF_DIFFERENCES, *values):
            return concatenate(builder, sums)
        sizes = builder.sub(_larger(builder, "u", *values), _smaller(builder, "u", *values))
        sizes = resize_lanes(builder, sizes, I16, False)
        parts = (pick(builder, range(start, first.lanes, 8), sizes) for start in range(8))
        return resize_lanes(builder, functools.reduce(builder.add, parts), I64, False)

    return VectorType(types.int64, first.lanes // 8)(first, second), emit


@twinned(twins.pair_products)
def pair_products(_typing: Any, first: Any, second: Any) -> Any:
    """Multiply two int16 vectors and add neighbouring lanes: half as many lanes, as int32."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        parts = x86.by_registers(builder, x86.PAIR_PRODUCTS, *values)
        return concatenate(builder, parts) if parts else multiply_pairs(builder, *values)

    return VectorType(types.int32, first.lanes // 2)(first, second), emit


@twinned(twins.mean_rounded_up)
def mean_rounded_up(_typing: Any, first: Any, second: Any) -> Any:
    """Of two uint8 vectors."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if parts := x86.by_registers(builder, x86.MEAN_ROUNDED_UP, *values):
            return concatenate(builder, parts)
        halved = builder.lshr(builder.xor(*values), constant(first.llvm.element, [1] * first.lanes))
        return builder.sub(builder.or_(*values), halved)

    return first(first, second), emit


@twinned(twins.rounded_product)
def rounded_product(_typing: Any, first: Any, second: Any) -> Any:
    """(first * second + (1 << 14)) >> 15, of int16 lanes. One of the two may be a scalar."""

    def combine(builder: Any, _sign: str, *values: Any) -> Any:
        if parts := x86.by_registers(builder, x86.ROUNDED_PRODUCT, *values):
            return concatenate(builder, parts)
        products = builder.mul(*(resize_lanes(builder, value, I32, True) for value in values))
        half, shift = (constant(I32, [value] * products.type.count) for value in (1 << 14, 15))
        return builder.trunc(builder.ashr(builder.add(products, half), shift), values[0].type)

    return _lanewise((first, second), combine)


def _as_int64(builder: Any, value: Any, signed: bool) -> Any:
    return builder.sext(value, I64) if signed else builder.zext(value, I64)


def _extreme(vector: Any, which: str) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        name = f"vector.reduce.{'s' if vector.signed else 'u'}{which}"
        return _as_int64(builder, call_llvm(builder, name, vector.llvm.element, values[0]), vector.signed)

    return types.int64(vector), emit


@twinned(lambda vector: vector.max())
def largest(_typing: Any, vector: Any) -> Any:
    """Of the lanes."""
    return _extreme(vector, "max")


@twinned(lambda vector: vector.min())
def smallest(_typing: Any, vector: Any) -> Any:
    """Of the lanes."""
    return _extreme(vector, "min")


@twinned(lambda vector, index: vector[index % len(vector)])
def lane(_typing: Any, vector: Any, index: Any) -> Any:
    """One lane. The index may vary, and wraps around."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        chosen = builder.extract_element(values[0], builder.urem(values[1], I64(vector.lanes)))
        return _as_int64(builder, chosen, vector.signed)

    return types.int64(vector, types.int64), emit


@twinned(twins.bitmask)
def bitmask(_typing: Any, flags: Any) -> Any:
    """Up to 64 flags as an integer; lane 0 is the lowest bit."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(flags.lanes))
        return packed if flags.lanes == I64.width else builder.zext(packed, I64)

    return types.int64(flags), emit


@twinned(twins.flags_of)
def flags_of(_typing: Any, bits: Any, lanes: Any) -> Any:
    """The inverse of `bitmask`."""
    flags = VectorType(types.boolean, lanes.literal_value)

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        packed = values[0] if flags.lanes == I64.width else builder.trunc(values[0], ir.IntType(flags.lanes))
        return builder.bitcast(packed, flags.llvm)

    return flags(types.int64, lanes), emit


@twinned(twins.join)
def join(_typing: Any, first: Any, second: Any) -> Any:
    """Two equal vectors end to end."""
    result = VectorType(first.element, 2 * first.lanes)
    return result(first, second), lambda _c, builder, _s, values: concatenate(builder, list(values))


def shuffler(lanes: Sequence[int]) -> Any:
    """Make a kernel function that gives these lanes of a vector, in this order."""

    @twinned(lambda vector: vector[list(lanes)])
    def shuffle(_typing: Any, vector: Any) -> Any:
        result = VectorType(vector.element, len(lanes))
        return result(vector), lambda _c, builder, _s, values: pick(builder, lanes, values[0])

    return shuffle

"""Operations on 64-bit integers that processors have and Python lacks, for use in kernels."""

from typing import Any

from numba.core import types

from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.vector_type import I1, I64, call_llvm
from vopcodec.compiler.vectors import primitive


def _unary(name: str, *flags: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return call_llvm(builder, name, I64, values[0], *flags)

    return types.int64(types.int64), emit


@primitive
def wide(_typing: Any, value: Any) -> Any:
    """Any integer as int64, so that its differences can be negative and its variables have one type."""
    return types.int64(types.int64), lambda _context, _builder, _signature, values: values[0]


@primitive
def count_ones(_typing: Any, value: Any) -> Any:
    return _unary("ctpop")


@primitive
def trailing_zeros(_typing: Any, value: Any) -> Any:
    return _unary("cttz", I1(0))


@primitive
def leading_zeros(_typing: Any, value: Any) -> Any:
    return _unary("ctlz", I1(0))


@primitive
def swap_bytes(_typing: Any, value: Any) -> Any:
    return _unary("bswap")


@primitive
def reverse_bits(_typing: Any, value: Any) -> Any:
    return _unary("bitreverse")


@primitive
def shift_down(_typing: Any, value: Any, count: Any) -> Any:
    """Shift right by 0 to 63, bringing in zeros even when the top bit is set."""
    return types.int64(types.int64, types.int64), lambda _c, builder, _s, values: builder.lshr(*values)


@inlined
def bit_length(value: int) -> int:
    return 64 - leading_zeros(value)


@inlined
def clip(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@inlined
def divide_nearest(dividend: int, divisor: int) -> int:
    """Round to the nearest integer, halves away from zero. The divisor is positive."""
    magnitude = (abs(dividend) + (divisor >> 1)) // divisor
    return -magnitude if dividend < 0 else magnitude


@inlined
def median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))

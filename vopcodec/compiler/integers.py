"""Operations on 64-bit integers that processors have and Python lacks, for use in kernels."""

from typing import Any

from numba.core import types

from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.plain_arithmetic import int64
from vopcodec.compiler.primitives import twinned
from vopcodec.compiler.vector_type import I1, I64, call_llvm


def _unsigned(value: int) -> int:
    return value % (1 << 64)


def _unary(name: str, *flags: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return call_llvm(builder, name, I64, values[0], *flags)

    return types.int64(types.int64), emit


@twinned(lambda value: int64(int(value)))
def wide(_typing: Any, value: Any) -> Any:
    """Any integer as int64, so that its differences can be negative and its variables have one type.

    Python's integers never overflow, so a value that may have done so goes through here as well.
    """
    return types.int64(types.int64), lambda _context, _builder, _signature, values: values[0]


@twinned(lambda value: _unsigned(value).bit_count())
def count_ones(_typing: Any, value: Any) -> Any:
    return _unary("ctpop")


@twinned(lambda value: _unsigned(~value & (value - 1)).bit_count())
def trailing_zeros(_typing: Any, value: Any) -> Any:
    return _unary("cttz", I1(0))


@twinned(lambda value: 64 - _unsigned(value).bit_length())
def leading_zeros(_typing: Any, value: Any) -> Any:
    return _unary("ctlz", I1(0))


@twinned(lambda value: int.from_bytes(_unsigned(value).to_bytes(8, "little"), "big", signed=True))
def swap_bytes(_typing: Any, value: Any) -> Any:
    return _unary("bswap")


@twinned(lambda value: int64(int(f"{_unsigned(value):064b}"[::-1], 2)))
def reverse_bits(_typing: Any, value: Any) -> Any:
    return _unary("bitreverse")


@twinned(lambda value, count: int64(_unsigned(value) >> count))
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

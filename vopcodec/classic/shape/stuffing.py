"""Long runs of zeros in a BAB's arithmetic code are broken by ones, so that none looks like a start code.

`zeros`, as an argument and as a result, is how many more zeros may pass before a one is stuffed.
"""

from vopcodec.coding.bits import Bits, get, peek, put, skip
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import trailing_zeros

FIRST_ZEROS, _LATER_ZEROS, _LAST_ZEROS = 3, 10, 2
_MOST_AT_ONCE = 32


@inlined
def _zeros_after(value: int, count: int, zeros: int) -> int:
    """After these bits; 0 if they need stuffing, which is rare."""
    with_earlier = value | 1 << (count + _LATER_ZEROS - zeros)
    runs = ~with_earlier & ((1 << (count + _LATER_ZEROS - zeros)) - 1)
    for step in (1, 2, 4, _LATER_ZEROS - 8):
        runs &= runs >> step
    return 0 if runs else _LATER_ZEROS - trailing_zeros(with_earlier)


@inlined
def put_code_bits(bits: Bits, value: int, count: int, zeros: int) -> int:
    after = _zeros_after(value, count, zeros)
    if after:
        put(bits, value, count)
        return after
    for shift in range(count - 1, -1, -1):
        bit = (value >> shift) & 1
        stuffed = 1 if bit == 0 and zeros == 1 else 0
        put(bits, bit | stuffed, 1 + stuffed)
        zeros = _LATER_ZEROS if bit | stuffed else zeros - 1
    return zeros


@inlined
def get_code_bits(bits: Bits, count: int, zeros: int) -> tuple[int, int]:
    """The next bits without their stuffing, and `zeros`."""
    value = peek(bits, count)
    after = _zeros_after(value, count, zeros)
    if after:
        skip(bits, count)
        return value, after
    value = 0
    for _ in range(count):
        bit = get(bits, 1)
        zeros = _LATER_ZEROS if bit else zeros - 1
        if zeros == 0:
            skip(bits, 1)
            zeros = _LATER_ZEROS
        value = value << 1 | bit
    return value, zeros


@inlined
def put_ending(bits: Bits, zeros: int) -> None:
    if zeros < _LATER_ZEROS - _LAST_ZEROS:
        put(bits, 1, 1)


@helper
def skip_code(bits: Bits, length: int) -> None:
    """Pass a whole code of this length, with all its stuffing."""
    zeros = FIRST_ZEROS
    for done in range(0, length, _MOST_AT_ONCE):
        zeros = get_code_bits(bits, min(_MOST_AT_ONCE, length - done), zeros)[1]
    if zeros < _LATER_ZEROS - _LAST_ZEROS:
        skip(bits, 1)

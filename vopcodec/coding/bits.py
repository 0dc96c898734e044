"""Reading and writing bit fields in kernels, most significant bit first.

Neither side can leave its buffer. A reader past the end gets zeros and a writer's bits are lost
there, so callers ask `overran` once, when they are done.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import shift_down, swap_bytes
from vopcodec.compiler.vectors import load, reinterpret, splat, store, total

POSITION, RECENT = range(2)
_WORD_BYTES = 8  # fields move a word at a time, so a buffer has this much room after its data


class Bits(NamedTuple):
    data: Array
    state: Array  # the POSITION in bits and, when writing, the most RECENT bits


def bit_reader(data: bytes | memoryview) -> Bits:
    padded = np.zeros(len(data) + _WORD_BYTES, np.uint8)
    padded[: len(data)] = np.frombuffer(data, np.uint8)
    return Bits(padded, np.zeros(2, np.int64))


def bit_writer(capacity_bytes: int) -> Bits:
    return Bits(np.empty(capacity_bytes + _WORD_BYTES, np.uint8), np.zeros(2, np.int64))


def written_bytes(bits: Bits) -> bytes:
    """What a writer holds, with the last byte filled up with zeros."""
    assert not overran(bits), "the writer's buffer was too small"
    return bits.data[: (int(bits.state[POSITION]) + 7) // 8].tobytes()


def bits_left(bits: Bits) -> int:
    return 8 * (len(bits.data) - _WORD_BYTES) - int(bits.state[POSITION])


def overran(bits: Bits) -> bool:
    return bits_left(bits) < 0


@inlined
def tell(bits: Bits) -> int:
    return bits.state[POSITION]


@inlined
def is_past_end(bits: Bits) -> bool:
    """`overran`, for kernels."""
    return tell(bits) > 8 * (len(bits.data) - _WORD_BYTES)


@inlined
def _word_position(bits: Bits) -> int:
    return min(tell(bits) >> 3, len(bits.data) - _WORD_BYTES)


@inlined
def put(bits: Bits, value: int, length: int) -> None:
    """Write a value that fits in `length` bits, 0 to 56."""
    position, at = tell(bits), _word_position(bits)
    recent = (bits.state[RECENT] << length) | value
    bits.state[POSITION], bits.state[RECENT] = position + length, recent
    word = (recent << 1) << (63 - (position & 7) - length)
    store(bits.data, at, reinterpret(splat(swap_bytes(word), np.int64, 1), np.uint8))


@inlined
def peek(bits: Bits, length: int) -> int:
    """The next `length` bits, 0 to 56, left unread."""
    word = swap_bytes(total(reinterpret(load(bits.data, _word_position(bits), _WORD_BYTES), np.int64)))
    return shift_down(word << (tell(bits) & 7), 1) >> (63 - length)


@inlined
def skip(bits: Bits, length: int) -> None:
    bits.state[POSITION] += length


@inlined
def get(bits: Bits, length: int) -> int:
    value = peek(bits, length)
    skip(bits, length)
    return value


@entry
def write_field(bits: Bits, value: int, length: int) -> None:
    """`put`, for Python."""
    put(bits, value, length)


@entry
def read_field(bits: Bits, length: int) -> int:
    """`get`, for Python."""
    return get(bits, length)

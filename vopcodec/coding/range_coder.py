"""A binary range coder for kernels. Models and their adaptation belong to its users.

A probability is that of a 0 bit, in 65536ths, from 1 to 65535. Like `bits`, neither side can leave
its buffer: the decoder reads zeros past the end, which lets the encoder drop trailing zeros.
"""

import math
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import wide

PROBABILITY_BITS = 16
CERTAIN = 1 << PROBABILITY_BITS
EVEN_ODDS = CERTAIN // 2
_FULL_RANGE = 1 << 32
_SMALLEST_RANGE = 1 << 24
_CODE_BYTES = 4

# The encoder keeps the LOW end of its interval; the decoder, how far the code lies above that.
LOW, RANGE, BYTE = range(3)


class RangeCoder(NamedTuple):
    data: Array
    state: Array


def range_encoder(capacity_bytes: int) -> RangeCoder:
    return RangeCoder(
        np.zeros(capacity_bytes + _CODE_BYTES, np.uint8), np.array([0, _FULL_RANGE, 0], np.int64)
    )


def with_room(coder: RangeCoder, more_bytes: int) -> RangeCoder:
    """The encoder, moved to a larger buffer if it could not take `more_bytes`."""
    needed = int(coder.state[BYTE]) + more_bytes + _CODE_BYTES
    if needed <= len(coder.data):
        return coder
    data = np.zeros(needed + int(coder.state[BYTE]), np.uint8)
    data[: coder.state[BYTE]] = coder.data[: coder.state[BYTE]]
    return RangeCoder(data, coder.state)


def finish(coder: RangeCoder) -> bytes:
    """The shortest bytes that decode to all that was encoded."""
    low, span, count = map(int, coder.state)
    assert count <= len(coder.data), "the encoder's buffer was too small"
    step = _FULL_RANGE if -low % _FULL_RANGE < span else _SMALLEST_RANGE
    code = (int.from_bytes(coder.data[:count].tobytes()) << 32) + low + -low % step
    return code.to_bytes(count + _CODE_BYTES).rstrip(b"\0")


def range_decoder(data: bytes | memoryview) -> RangeCoder:
    start = int.from_bytes(bytes(data[:_CODE_BYTES]).ljust(_CODE_BYTES, b"\0"))
    rest = np.frombuffer(data[_CODE_BYTES:], np.uint8).copy()
    return RangeCoder(rest, np.array([start, _FULL_RANGE, 0], np.int64))


@inlined
def bits_used(coder: RangeCoder) -> float:
    """The information coded or decoded so far, for ledgers. It must never steer a decoder."""
    return 8 * coder.state[BYTE] + 32 - math.log2(coder.state[RANGE])


@inlined
def _carry(coder: RangeCoder) -> None:
    at = min(coder.state[BYTE], len(coder.data)) - 1
    while at > 0 and coder.data[at] == 0xFF:
        coder.data[at] = 0
        at -= 1
    coder.data[at] += 1


@inlined
def encode_bit(coder: RangeCoder, bit: int, zero_probability: int) -> None:
    low, span = coder.state[LOW], coder.state[RANGE]
    split = (span * zero_probability) >> PROBABILITY_BITS
    low, span = (low + split, span - split) if bit else (low, split)
    while span < _SMALLEST_RANGE:
        if low >= _FULL_RANGE:
            _carry(coder)
        coder.data[min(coder.state[BYTE], len(coder.data) - 1)] = (low >> 24) & 0xFF
        coder.state[BYTE] += 1
        low, span = (low & (_SMALLEST_RANGE - 1)) << 8, span << 8
    coder.state[LOW], coder.state[RANGE] = low, span


@inlined
def decode_bit(coder: RangeCoder, zero_probability: int) -> int:
    code, span = coder.state[LOW], coder.state[RANGE]
    split = (span * zero_probability) >> PROBABILITY_BITS
    bit = 1 if code >= split else 0
    code, span = (code - split, span - split) if bit else (code, split)
    while span < _SMALLEST_RANGE:
        at = coder.state[BYTE]
        coder.state[BYTE] = at + 1
        code, span = (code << 8) | (wide(coder.data[at]) if at < len(coder.data) else 0), span << 8
    coder.state[LOW], coder.state[RANGE] = code, span
    return bit

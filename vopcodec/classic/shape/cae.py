"""Context-based arithmetic coding of one BAB, pixel by pixel, with the standard's fixed probabilities."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.compiler import helper, inlined
from vopcodec.base.integers import trailing_zeros, wide
from vopcodec.base.vectors import bitmask, convert, load, splat, store
from vopcodec.classic.macroblock import SIZE
from vopcodec.classic.shape.squares import CURRENT, PITCH, PREDICTED, repeat_last_column
from vopcodec.classic.tables import shape as tables
from vopcodec.coding.bits import POSITION, Bits, get, put, tell

HALF, QUARTER = 1 << 31, 1 << 30
COST_UNITS = 16  # to the bit

# Long runs of zeros are broken by ones, so that a code never looks like a start code.
_FIRST_ZEROS, _LATER_ZEROS, _LAST_ZEROS = 3, 10, 2

_INTER_CONTEXTS = len(tables.INTRA_PROBABILITIES)  # they follow the intra ones
_ZERO_PROBABILITIES = np.concatenate([tables.INTRA_PROBABILITIES, tables.INTER_PROBABILITIES])
_INTRA_OFFSETS = tuple(y * PITCH + x for x, y in tables.INTRA_TEMPLATE)
_INTER_OFFSETS = tuple(y * PITCH + x for x, y in tables.INTER_TEMPLATE) + tuple(
    PREDICTED - CURRENT + y * PITCH + x for x, y in tables.PREDICTED_TEMPLATE
)

# An event is a context and its pixel: 2 * context + pixel.
_EVENT_ODDS = np.stack([_ZERO_PROBABILITIES, 65536 - _ZERO_PROBABILITIES], axis=1).ravel() / 65536
_EVENT_COSTS = np.rint(-np.log2(_EVENT_ODDS) * COST_UNITS).astype(np.int16)
_SOLID_INTRA, _SOLID_INTER = 2 * _INTER_CONTEXTS - 1, len(_EVENT_COSTS) - 1


def new_events() -> Array:
    return np.zeros(SIZE * SIZE, np.int16)


@inlined
def _row_contexts(squares: Array, line: int, inter: bool) -> Vector:
    contexts = splat(0, np.int16, SIZE)
    if inter:
        for bit in range(len(_INTER_OFFSETS)):
            contexts |= convert(load(squares, line + _INTER_OFFSETS[bit], SIZE), np.int16) << bit
        return contexts + _INTER_CONTEXTS
    for bit in range(len(_INTRA_OFFSETS)):
        contexts |= convert(load(squares, line + _INTRA_OFFSETS[bit], SIZE), np.int16) << bit
    return contexts


@helper
def list_events(squares: Array, square: int, side: int, inter: bool, events: Array) -> int:
    """List a block's events, 16 to the row, and give their cost. Those far from an edge are next to free."""
    empty, solid = (2 * _INTER_CONTEXTS, _SOLID_INTER) if inter else (0, _SOLID_INTRA)
    cost = 0
    for y in range(side):
        line = square + y * PITCH
        row = 2 * _row_contexts(squares, line, inter) + convert(load(squares, line, SIZE), np.int16)
        store(events, y * SIZE, row)
    for start in range(0, side * SIZE, 4 * SIZE):
        rows = load(events, start, 64)
        near_edge = bitmask((rows != empty) & (rows != solid)) & ((1 << side) - 1) * 0x0001_0001_0001_0001
        while near_edge:
            cost += _EVENT_COSTS[events[start + trailing_zeros(near_edge)]]
            near_edge &= near_edge - 1
    return cost


@inlined
def _less_probable(context: int, span: int) -> tuple[int, int]:
    """The less probable pixel, and its share of the interval."""
    zero = wide(_ZERO_PROBABILITIES[context])
    return (1, (span >> 16) * (65536 - zero)) if zero > 32768 else (0, (span >> 16) * zero)


@inlined
def _ending(low: int, span: int) -> tuple[int, int]:
    """The bits that settle the last interval, and their number."""
    first, last = low >> 29, (low + span) >> 29
    if last - first >= 4 or (last - first == 3 and first & 1):
        return (first >> 1) + 1, 2
    return first + 1, 3


@inlined
def _put_code_bit(bits: Bits, bit: int, zeros: int) -> int:
    """Write a bit; `zeros`, here and in the result, is how many more zeros may pass."""
    stuffed = 1 if bit == 0 and zeros == 1 else 0
    put(bits, bit | stuffed, 1 + stuffed)
    return _LATER_ZEROS if bit | stuffed else zeros - 1


@inlined
def _emit(bits: Bits, bit: int, state: tuple[int, int, bool]) -> tuple[int, int, bool]:
    zeros, pending, started = state
    if started:  # a code's first bit is always 0, and left out
        zeros = _put_code_bit(bits, bit, zeros)
    for _ in range(pending):
        zeros = _put_code_bit(bits, 1 - bit, zeros)
    return zeros, 0, True


@helper
def encode_events(bits: Bits, events: Array, side: int) -> None:
    low, span = 0, HALF - 1
    zeros, pending, started = _FIRST_ZEROS, 0, False
    for y in range(side):
        for at in range(y * SIZE, y * SIZE + side):
            rare, share = _less_probable(events[at] >> 1, span)
            span -= share
            if events[at] & 1 == rare:
                low, span = low + span, share
            while span < QUARTER:
                if low >= HALF or low + span <= HALF:
                    zeros, pending, started = _emit(bits, low >> 31, (zeros, pending, started))
                    low &= HALF - 1
                else:
                    low, pending = low - QUARTER, pending + 1
                low, span = 2 * low, 2 * span
    ending, length = _ending(low, span)
    for shift in range(length - 1, -1, -1):
        zeros, pending, started = _emit(bits, (ending >> shift) & 1, (zeros, pending, started))
    if zeros < _LATER_ZEROS - _LAST_ZEROS:
        put(bits, 1, 1)


@inlined
def _get_code_bits(bits: Bits, count: int, zeros: int) -> tuple[int, int]:
    """The next bits without their stuffing, and how many more zeros may pass."""
    value = 0
    for _ in range(count):
        bit = get(bits, 1)
        zeros = _LATER_ZEROS if bit else zeros - 1
        if zeros == 0:
            get(bits, 1)
            zeros = _LATER_ZEROS
        value = value << 1 | bit
    return value, zeros


@helper
def decode_pixels(bits: Bits, squares: Array, square: int, side: int, inter: bool, contexts: Array) -> None:
    """Fill in a square's block, which starts as zeros."""
    start, low, span, shifts = tell(bits), 0, HALF - 1, 0
    above_low, zeros = _get_code_bits(bits, 31, _FIRST_ZEROS)
    own_row = 0b1 if inter else 0b11  # the bits of a context that come from the row being decoded
    for line in range(square, square + side * PITCH, PITCH):
        store(contexts, 0, _row_contexts(squares, line, inter))
        recent = 0
        for x in range(side):
            rare, share = _less_probable(contexts[x] | recent, span)
            span -= share
            pixel = 1 - rare
            if above_low >= span:
                pixel, above_low, low, span = rare, above_low - span, low + span, share
            while span < QUARTER:
                low -= HALF if low >= HALF else 0 if low + span <= HALF else QUARTER
                bit, zeros = _get_code_bits(bits, 1, zeros)
                low, span, above_low, shifts = 2 * low, 2 * span, 2 * above_low + bit, shifts + 1
            squares[line + x] = pixel
            recent = (recent << 1 | pixel) & own_row
        repeat_last_column(squares, line, side)
    # The decoder has looked ahead: go back, and pass only the bits that the encoder wrote.
    bits.state[POSITION] = start
    if _get_code_bits(bits, shifts + _ending(low, span)[1] - 1, _FIRST_ZEROS)[1] < _LATER_ZEROS - _LAST_ZEROS:
        get(bits, 1)

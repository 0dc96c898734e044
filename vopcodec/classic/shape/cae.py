"""Context-based arithmetic coding of one BAB, pixel by pixel, with the standard's fixed probabilities."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.classic.macroblock import SIZE
from vopcodec.classic.shape.squares import CURRENT, PITCH, PREDICTED, repeat_last_column
from vopcodec.classic.shape.stuffing import FIRST_ZEROS, get_code_bits, put_code_bits, put_ending, skip_code
from vopcodec.classic.tables import shape as tables
from vopcodec.coding.bits import POSITION, Bits, tell
from vopcodec.compiler.decorators import inlined, outlined
from vopcodec.compiler.integers import bit_length, trailing_zeros, wide
from vopcodec.compiler.vectors import bitmask, convert, flags_of, load, splat, store, where

HALF, QUARTER = 1 << 31, 1 << 30
COST_UNITS = 16  # to the bit
_REGISTER_BITS = 32
_DIGIT_BITS = 16  # also the most that one pixel can cost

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

# For each context: its less probable pixel, and that pixel's probability in 16 bits.
_RARE_PIXELS = (_ZERO_PROBABILITIES > 32768).astype(np.uint8)
_RARE_ODDS = np.where(_RARE_PIXELS, 65536 - _ZERO_PROBABILITIES, _ZERO_PROBABILITIES).astype(np.uint16)


def new_events() -> Array:
    return np.zeros(SIZE * SIZE, np.int16)


def new_digits() -> Array:
    return np.zeros(SIZE * SIZE + 4, np.int64)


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


@outlined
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
def _doublings(span: int) -> int:
    """How often the interval must double to be at least a QUARTER again."""
    return _REGISTER_BITS - 1 - bit_length(span)


@inlined
def _ending(low: int, span: int) -> tuple[int, int]:
    """What to add to `low` so that its top bits lie well inside the last interval, and how many bits."""
    first, last = low >> 29, (low + span) >> 29
    length = 2 if last - first >= 4 or (last - first == 3 and first & 1) else 3
    unit = 1 << (_REGISTER_BITS - length)
    return unit - (low & (unit - 1)), length


@inlined
def _add_to_code(digits: Array, shifts: int, value: int) -> None:
    """Add a register's value, `shifts` bits into the code. Its carries wait until the end."""
    digits[shifts // _DIGIT_BITS + 2] += value << (_DIGIT_BITS - shifts % _DIGIT_BITS)


@inlined
def _put_code(bits: Bits, digits: Array, length: int) -> None:
    """Write the first `length` bits of the code, and leave the digits as zeros."""
    used = length // _DIGIT_BITS + 3
    for k in range(used - 1, 0, -1):
        digits[k - 1] += digits[k] >> _DIGIT_BITS
    zeros = FIRST_ZEROS
    for k in range(used):
        start, end = max(1, k * _DIGIT_BITS), min(length, (k + 1) * _DIGIT_BITS)  # the first bit is always 0
        if start < end:
            value = (digits[k] >> ((k + 1) * _DIGIT_BITS - end)) & ((1 << (end - start)) - 1)
            zeros = put_code_bits(bits, value, end - start, zeros)
        digits[k] = 0
    put_ending(bits, zeros)


@outlined
def encode_events(bits: Bits, events: Array, side: int, digits: Array) -> None:
    """The standard settles its bits one by one. Adding up the code as one long number gives the same bits."""
    low, span, shifts = 0, HALF - 1, 0
    for y in range(side):
        for at in range(y * SIZE, y * SIZE + side):
            context, pixel = events[at] >> 1, events[at] & 1
            share = (span >> 16) * _RARE_ODDS[context]
            span -= share
            if pixel == _RARE_PIXELS[context]:
                _add_to_code(digits, shifts, span)
                low, span = low + span, share
            elif span >= QUARTER:
                continue
            count = _doublings(span)
            low, span, shifts = (low << count) & (HALF - 1), span << count, shifts + count
    step, length = _ending(low, span)
    _add_to_code(digits, shifts, step)
    _put_code(bits, digits, shifts + length)


@outlined
def decode_pixels(bits: Bits, squares: Array, square: int, side: int, inter: bool, contexts: Array) -> None:
    """Fill in a square's block, which starts as zeros."""
    start, low, span, shifts = tell(bits), 0, HALF - 1, 0
    above_low, zeros = get_code_bits(bits, _REGISTER_BITS - 1, FIRST_ZEROS)
    own_row = 0b1 if inter else 0b11  # the bits of a context that come from the row being decoded
    for line in range(square, square + side * PITCH, PITCH):
        store(contexts, 0, _row_contexts(squares, line, inter))
        recent = row = 0
        for x in range(side):
            context = contexts[x] | recent
            share, pixel = (span >> 16) * _RARE_ODDS[context], 1 - wide(_RARE_PIXELS[context])
            span -= share
            if above_low >= span or span < QUARTER:
                if above_low >= span:
                    pixel, above_low, low, span = 1 - pixel, above_low - span, low + span, share
                count = _doublings(span)
                fresh, zeros = get_code_bits(bits, count, zeros)
                low, span, shifts = (low << count) & (HALF - 1), span << count, shifts + count
                above_low = above_low << count | fresh
            row |= pixel << x
            recent = (recent << 1 | pixel) & own_row
        store(squares, line, where(flags_of(row, SIZE), 1, load(squares, line, SIZE)))
        repeat_last_column(squares, line, side)
    # The decoder has looked ahead: go back, and pass only the bits that the encoder wrote.
    bits.state[POSITION] = start
    skip_code(bits, shifts + _ending(low, span)[1] - 1)

"""How a block moves.

A *motion* is one integer that packs a reference's number and a vector in 16ths of a sample. A *warp* is one
that packs how the vector changes across the block, as when it turns or grows. A *move* is one of each.
"""

from typing import NamedTuple

from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import clip

NO_MOTION = -1  # its reference is -1 too
MAX_REFERENCES = 4
FRACTION_BITS = 4
WHOLE_STEP, QUARTER_STEP, FINE_STEP = 16, 4, 2
MAX_VECTOR = 1 << 19
_FIELD_BITS = 22
_FIELD_ZERO = 1 << (_FIELD_BITS - 1)
_FIELD = (1 << _FIELD_BITS) - 1

NO_WARP = 0
SLOPE_BITS = 10  # a slope is in 1024ths of a sample for each sample
MAX_SLOPE = 511
_SLOPE_FIELD = (1 << SLOPE_BITS) - 1
_TO_VECTOR = SLOPE_BITS - FRACTION_BITS

Slopes = tuple[int, int, int, int]  # x by x, x by y, y by x, y by y


class Move(NamedTuple):
    motion: int  # at the block's centre
    warp: int


Moves = tuple[Move, Move]  # the second has NO_MOTION, or else the two predictions are averaged


def packed(reference: int, x: int, y: int) -> int:
    """`pack` for Python, of a vector that is in range."""
    return (reference << (2 * _FIELD_BITS)) | ((y + _FIELD_ZERO) << _FIELD_BITS) | (x + _FIELD_ZERO)


_pack = inlined(packed)


@inlined
def pack(reference: int, x: int, y: int) -> int:
    return _pack(reference, clip(x, -MAX_VECTOR, MAX_VECTOR), clip(y, -MAX_VECTOR, MAX_VECTOR))


@inlined
def reference_of(motion: int) -> int:
    return motion >> (2 * _FIELD_BITS)


@inlined
def vector_of(motion: int) -> tuple[int, int]:
    return (motion & _FIELD) - _FIELD_ZERO, ((motion >> _FIELD_BITS) & _FIELD) - _FIELD_ZERO


@inlined
def moved(motion: int, across: int, down: int) -> int:
    x, y = vector_of(motion)
    return pack(reference_of(motion), x + across, y + down)


@inlined
def nearest_multiple(value: int, step: int) -> int:
    """`step` is a power of two."""
    return (value + (step >> 1)) & -step


@inlined
def on_grid(motion: int, step: int) -> int:
    x, y = vector_of(motion)
    return pack(reference_of(motion), nearest_multiple(x, step), nearest_multiple(y, step))


@inlined
def slope_of(warp: int, index: int) -> int:
    field = (warp >> (SLOPE_BITS * index)) & _SLOPE_FIELD
    return field - 2 * (field & (MAX_SLOPE + 1))


@inlined
def slope_field(slope: int, index: int) -> int:
    """A warp is the sum of these for its four slopes."""
    return (clip(slope, -MAX_SLOPE, MAX_SLOPE) & _SLOPE_FIELD) << (SLOPE_BITS * index)


@inlined
def slopes_of(warp: int) -> Slopes:
    return slope_of(warp, 0), slope_of(warp, 1), slope_of(warp, 2), slope_of(warp, 3)


@inlined
def carried(move: Move, across: int, down: int) -> Move:
    """The same movement, as it is some luma samples further on."""
    if move.warp == NO_WARP:
        return move
    (xx, xy, yx, yy), half = slopes_of(move.warp), 1 << (_TO_VECTOR - 1)
    x, y = (xx * across + xy * down + half) >> _TO_VECTOR, (yx * across + yy * down + half) >> _TO_VECTOR
    return Move(moved(move.motion, x, y), move.warp)


@inlined
def alone(move: Move) -> Moves:
    return move, Move(NO_MOTION, NO_WARP)


@inlined
def is_pair(moves: Moves) -> bool:
    return moves[1].motion != NO_MOTION

"""First guesses at a motion field, for motion that is too large to be found step by step."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture.geometry import BYTE_DEPTH, MARGIN, TILE, TREE, Plane
from vopcodec.modern.texture.motion import NO_MOTION, WHOLE_STEP, moved, pack, vector_of

SHRINK = TREE // TILE  # so a tree becomes a tile
_TILE_SPAN = TILE * WHOLE_STEP
_FAR_COST = 3  # for each shrunken sample of distance
_even_lanes, _odd_lanes = (v.shuffler(range(first, 2 * TILE, 2)) for first in range(2))


class Shift(NamedTuple):
    """From a place on one canvas to the same place in the frame on another, in samples."""

    x: int
    y: int


@entry
def shrink(luma: Plane, out: Array) -> None:
    """The mean of each square of samples, in 8 bits."""
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], TILE):
            sums = v.splat(0, np.int16, TREE)
            for row in range(SHRINK):
                sums += v.load(luma.samples, (SHRINK * y + row) * luma.stride + SHRINK * x, TREE)
            pairs = v.pair_products(sums, v.splat(1, np.int16, TREE))
            means = (_even_lanes(pairs) + _odd_lanes(pairs)) >> (luma.depth - BYTE_DEPTH + 4)
            v.store(out, y * out.shape[1] + x, v.convert(means, np.uint8))


@entry
def guess_from_afar(
    own: Array, inside: Array, other: Array, shift: Shift, drift: int, reach: int, field: Array
) -> None:
    """Try every place within reach for each shrunken tree. Guesses go to the first tile of each square."""
    drift_x, drift_y = vector_of(drift)
    for y in range(MARGIN // SHRINK, own.shape[0] - MARGIN // SHRINK, TILE):
        for x in range(MARGIN // SHRINK, own.shape[1] - MARGIN // SHRINK, TILE):
            mask = v.load_rows(inside, y * own.shape[1] + x, own.shape[1], TILE, TILE)
            tile, weight = (
                v.load_rows(own, y * own.shape[1] + x, own.shape[1], TILE, TILE) & mask,
                v.bitmask(mask != 0),
            )
            middle_x, middle_y = (
                x + (shift.x + drift_x // WHOLE_STEP) // SHRINK,
                y + (shift.y + drift_y // WHOLE_STEP) // SHRINK,
            )
            best, best_cost = NO_MOTION, 1 << 30
            for top in range(
                max(middle_y - reach, 0), min(middle_y + reach, other.shape[0] - TILE) + 1 if weight else 0
            ):
                for left in range(max(middle_x - reach, 0), min(middle_x + reach, other.shape[1] - TILE) + 1):
                    found = v.load_rows(other, top * other.shape[1] + left, other.shape[1], TILE, TILE) & mask
                    cost = v.sad(tile, found) + _FAR_COST * (abs(left - middle_x) + abs(top - middle_y))
                    if cost < best_cost:
                        across, down = SHRINK * (left - x) - shift.x, SHRINK * (top - y) - shift.y
                        best, best_cost = pack(0, WHOLE_STEP * across, WHOLE_STEP * down), cost
            for square in range(4):
                field[y // 2 + (square & 2), x // 2 + 2 * (square & 1)] = best


@inlined
def _motion_at(field: Array, x: int, y: int) -> int:
    return field[clip(y // _TILE_SPAN, 0, field.shape[0] - 1), clip(x // _TILE_SPAN, 0, field.shape[1] - 1)]


@entry
def guess_through(back: Array, onward: Array, shift: Shift, drift: int, field: Array) -> None:
    """Chain the two fields of a VOP in between. Guesses go to the last tile of each square."""
    for row in range(1, field.shape[0], 2):
        for column in range(1, field.shape[1], 2):
            x, y = column * _TILE_SPAN + WHOLE_STEP * shift.x, row * _TILE_SPAN + WHOLE_STEP * shift.y
            across, down = vector_of(drift)
            for _ in range(2):  # look for the place whose motion leads here
                motion = _motion_at(back, x + across, y + down)
                if motion != NO_MOTION:
                    across, down = -vector_of(motion)[0], -vector_of(motion)[1]
            motion = _motion_at(onward, x + across, y + down)
            field[row, column] = NO_MOTION if motion == NO_MOTION else moved(motion, across, down)


@entry
def guess_further(nearer: Array, distance: int, field: Array) -> None:
    """Carry on the field to the VOP that is one nearer. Guesses go to the last tile of each square."""
    for row in range(1, field.shape[0], 2):
        for column in range(1, field.shape[1], 2):
            if nearer[row, column] != NO_MOTION:
                x, y = vector_of(nearer[row, column])
                field[row, column] = pack(0, x * distance // (distance - 1), y * distance // (distance - 1))

"""Overlapped motion: the motions of the blocks above and to the left fade into a block's own prediction."""

import numpy as np

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import (
    FINE_DEPTH,
    LANE_NUMBERS,
    LANES,
    Area,
    Patch,
    Plane,
    put_row,
    rounded,
    row_at,
    weighted,
)
from vopcodec.modern.texture.tools.gradients import Pair

MAX_REACH = 8  # how far a neighbour's motion reaches into a block, in luma samples
_WEIGHT_BITS = 6
_EDGE_WEIGHT = 26
_SUM_DEPTH = 14


def _fade(reach: int) -> list[int]:
    """A neighbour's weight in 64ths, by the distance from the edge."""
    rests = (max(2 * (reach - distance) - 1, 0) for distance in range(LANES))
    return [(_EDGE_WEIGHT * rest**2 + 2 * reach**2) // (4 * reach**2) for rest in rests]


_FADES = np.array([_fade(max(reach, 1)) for reach in range(MAX_REACH + 1)], np.int16)


class Overlap(Struct):
    """The neighbours' share of a block in one plane. It is the same whatever the block's own motion."""

    sums: Patch = inline(Patch)
    own_weights: Patch = inline(Patch)


@inlined
def clear_overlap(overlap: Overlap, width: int, height: int) -> None:
    for x in range(0, width, LANES):
        for y in range(height):
            put_row(overlap.sums, x, y, v.splat(0, np.int16, LANES))
            put_row(overlap.own_weights, x, y, v.splat(1 << _WEIGHT_BITS, np.int16, LANES))


@helper
def add_strip(pair: Pair, strip: Area, from_above: bool, plane: Plane, overlap: Overlap) -> None:
    """Add a neighbour's prediction of a strip of the block, which lies along its top or its left side."""
    for column in range(0, strip.width, LANES):
        within = v.load(LANE_NUMBERS, 0, LANES) < strip.width - column
        for row in range(strip.height):
            if from_above:
                weights = v.where(within, v.splat(_FADES[strip.height, row], np.int16, LANES), 0)
            else:
                weights = v.load(_FADES, LANES * strip.width, LANES)
            doubled = row_at(pair.first, column, row) + row_at(pair.second, column, row)
            samples = v.clamp(rounded(doubled, FINE_DEPTH + 1 - plane.depth), 0, plane.peak)
            x, y = strip.x + column, strip.y + row
            put_row(overlap.sums, x, y, row_at(overlap.sums, x, y) + weighted(samples, plane.depth, weights))
            put_row(overlap.own_weights, x, y, row_at(overlap.own_weights, x, y) - weights)


@inlined
def blend(pair: Pair, overlap: Overlap, width: int, height: int, out: Patch) -> None:
    """The block's own predictions with its neighbours' share, in FINE_DEPTH bits."""
    for x in range(0, width, LANES):
        for y in range(height):
            doubled = v.convert(row_at(pair.first, x, y) + row_at(pair.second, x, y), np.int32)
            own = doubled * v.convert(row_at(overlap.own_weights, x, y), np.int32)
            own >>= FINE_DEPTH + 1 + _WEIGHT_BITS - _SUM_DEPTH
            put_row(
                out,
                x,
                y,
                (v.convert(own, np.int16) + row_at(overlap.sums, x, y)) >> (_SUM_DEPTH - FINE_DEPTH),
            )

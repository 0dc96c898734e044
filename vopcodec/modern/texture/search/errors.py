"""How far a prediction is from the source. Only the object's samples count.

A cost is a rate plus a weighted error, in 256ths of a bit. Errors are on the scale of 8-bit samples.
"""

import math
from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import count_ones
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import (
    BYTE_DEPTH,
    FINE_DEPTH,
    HALF_LANES,
    LANES,
    PITCH,
    TILE,
    TREE,
    Area,
    Patch,
    Plane,
    put_row,
    rounded,
    row_at,
    start_in,
    tile_at,
)
from vopcodec.modern.texture.tools.footprint import Footprint

UNAFFORDABLE = 1 << 50
TO_BYTES = FINE_DEPTH - BYTE_DEPTH
_THINNED_AREA = 256  # from here on, absolute errors are taken on every other row
_MAX_TILES = (TREE // TILE) ** 2
# Errors on part of a tile spread over all its frequencies, and would count too much.
_TILE_WEIGHTS = np.array([round(8 * math.sqrt(count)) for count in range(TILE * TILE + 1)])


class Yardstick(Struct):
    """How a block's luma is judged roughly."""

    error_cost: float
    x: int  # in the frame
    y: int
    tile_count: int  # of those that hold part of the object
    starts: Array = inline(np.int64, _MAX_TILES)
    weights: Array = inline(np.int64, _MAX_TILES)


class Target(NamedTuple):
    """The luma that a prediction should match, in FINE_DEPTH bits."""

    wanted: Patch
    footprint: Footprint
    yardstick: Yardstick
    halvings: int  # 1 if the prediction is one of a pair, so that half of its error shows


@helper
def load_source(plane: Plane, area: Area, out: Patch) -> None:
    """Copy an area, given in luma samples, in FINE_DEPTH bits."""
    start = start_in(plane, area)
    for y in range(area.height >> plane.shift):
        row = v.load(plane.samples, start + y * plane.stride, TREE)
        v.store(out.samples, y * PITCH, row << (FINE_DEPTH - plane.depth))


@helper
def set_yardstick(luma: Plane, area: Area, footprint: Footprint, error_cost: float, out: Yardstick) -> None:
    out.error_cost, out.x, out.y, out.tile_count = error_cost, luma.left + area.x, luma.top + area.y, 0
    for y in range(0, footprint.height, TILE):
        for x in range(0, footprint.width, TILE):
            count = 0
            for row in range(y, min(y + TILE, footprint.height)):
                count += count_ones((footprint.rows[row] >> x) & 0xFF)
            out.starts[out.tile_count], out.weights[out.tile_count] = y * PITCH + x, _TILE_WEIGHTS[count]
            out.tile_count += count > 0


@inlined
def area_to_match(target: Target) -> Area:
    return Area(target.yardstick.x, target.yardstick.y, target.footprint.width, target.footprint.height)


# A butterfly takes its inputs in an order that one instruction can deliver, which only permutes the result.
def _butterfly_lanes(half: int) -> list[int]:
    return [
        32 * pair + 16 * (lane & 1) + 8 * group + 4 * half + (lane >> 1)
        for pair in range(2)
        for group in range(2)
        for lane in range(8)
    ]


_low_lanes, _high_lanes = v.shuffler(_butterfly_lanes(0)), v.shuffler(_butterfly_lanes(1))
_front, _back = v.shuffler(range(32)), v.shuffler(range(32, 64))
_even_rows = v.shuffler([lane for lane in range(64) if not lane & 8])
_odd_rows = v.shuffler([lane for lane in range(64) if lane & 8])


@inlined
def _butterfly(first: Vector, second: Vector) -> Vector:
    return v.join(first + second, first - second)


@inlined
def hadamard(tile: Vector) -> Vector:
    """The 64 Walsh-Hadamard coefficients of a tile, in some fixed order and at eight times their size."""
    tile = _butterfly(_front(tile), _back(tile))
    for _ in range(4):
        tile = _butterfly(_low_lanes(tile), _high_lanes(tile))
    return _butterfly(_even_rows(tile), _odd_rows(tile))


@outlined
def rough_cost(target: Target, given: Patch, depth: int) -> int:
    """The cost of a prediction that has some depth, from the Hadamard transform of its error."""
    error, yardstick = 0, target.yardstick
    for index in range(yardstick.tile_count):
        at = yardstick.starts[index]
        difference = tile_at(target.wanted, at) - (tile_at(given, at) << (FINE_DEPTH - depth))
        spectrum = v.absolute(hadamard(rounded(difference, TO_BYTES) & tile_at(target.footprint.inside, at)))
        error += v.total(v.pair_products(spectrum, v.splat(1, np.int16, 64))) * yardstick.weights[index]
    return int((error >> 8) * yardstick.error_cost) >> target.halvings


@inlined
def absolute_cost(target: Target, source: Plane, start: int) -> int:
    """The cost of a plane's samples from a place on, from the sum of their absolute errors."""
    footprint, sums = target.footprint, v.splat(0, np.int32, HALF_LANES)
    skip = int(footprint.count >= _THINNED_AREA)
    for x in range(0, footprint.width, LANES):
        for y in range(0, footprint.height, 1 + skip):
            given = v.load(source.samples, start + y * source.stride + x, LANES) << (
                FINE_DEPTH - source.depth
            )
            sums -= v.pair_products(
                v.absolute(given - row_at(target.wanted, x, y)), row_at(footprint.inside, x, y)
            )
    return int((v.total(sums) >> (TO_BYTES - skip)) * target.yardstick.error_cost)


@helper
def find_residual(source: Patch, prediction: Patch, depth: int, footprint: Footprint, out: Patch) -> float:
    """Give a prediction's errors in FINE_DEPTH bits, and the sum of their squares."""
    squares = v.splat(0, np.int32, HALF_LANES)
    for x in range(0, footprint.width, LANES):
        for y in range(footprint.height):
            error = row_at(source, x, y) - (row_at(prediction, x, y) << (FINE_DEPTH - depth))
            error &= row_at(footprint.inside, x, y)
            put_row(out, x, y, error)
            squares += v.pair_products(error, error)
    return v.total(v.convert(squares, np.int64)) / (1 << (2 * TO_BYTES))

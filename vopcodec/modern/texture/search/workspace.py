"""The encoder's own state, which kernels call `search`, and its measures of distortion.

A cost is a rate plus a weighted distortion, in 256ths of a bit. Only the object's samples count.
"""

import math

import numpy as np

from vopcodec.base.arrays import Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import count_ones
from vopcodec.modern.texture.interpolation import PRECISION
from vopcodec.modern.texture.records import SPAN, Record, bytes_of, span_reader, struct
from vopcodec.modern.texture.search.effort import Effort
from vopcodec.modern.texture.state import (
    AREA,
    BLOCK,
    CELL,
    FILTER_TAPS,
    MASK,
    MAX_PLANES,
    MAX_REFERENCES,
    NODES,
    PITCH,
    PLANE,
    PREDICTION,
    RESIDUAL,
    SOURCE,
    TILE,
    TREE,
    block_start,
    footprint_of,
)

UNAFFORDABLE = 1 << 50
DEPTHS = 4
MAX_STARTS = 16
MAX_SHORTLIST = 8

SEARCH = struct(
    effort=struct(**dict.fromkeys(Effort._fields, int)),
    reach=int,
    source=(PLANE, MAX_PLANES),
    fields=(SPAN, MAX_REFERENCES),  # the look-ahead's motion for each tile, where it has any
    base_costs=(float, MAX_PLANES),  # of one unit of squared error that no later VOP inherits
    error_costs=(float, MAX_PLANES),  # of one in this tree
    rough_cost=float,  # of one unit of `rough_error`
    # The tree.
    chosen=(BLOCK, (NODES, 5)),  # for each square: the whole, and each half of either kind
    saved_cells=(BLOCK, (DEPTHS, (TREE // CELL) ** 2)),
    saved_pixels=(np.uint8, DEPTHS * MAX_PLANES * TREE * TREE),
    hints=(int, (DEPTHS + 1, MAX_REFERENCES)),  # the motion found for the squares around a block
    # The block.
    guides=(BLOCK, 2),  # what a half's two quarters chose, or the square around a square
    best=BLOCK,
    best_cost=int,
    best_rough=int,
    tiles=(int, ((TREE // TILE) ** 2, 2)),
    tile_count=int,
    masked_source=(np.uint8, TREE * TREE),
    mask=(np.uint8, TREE * TREE),
    starts=(int, MAX_STARTS),
    start_count=int,
    shortlist=(int, (MAX_SHORTLIST + 1, 2)),
    # The trellis.
    threshold=int,
    odds=(np.int32, 16),
    length_rates=(int, 12),
    magnitudes=(np.int16, (TREE * TREE, 6)),
    turns=(np.int32, TREE * TREE),
    # The loop filter.
    products=(float, (FILTER_TAPS + 1, FILTER_TAPS + 1)),
    taps=(float, FILTER_TAPS),
)

motions_of = span_reader(int)

# Errors on part of a tile spread over all its frequencies, and would count too much.
_TILE_WEIGHTS = np.array([round(8 * math.sqrt(count)) for count in range(TILE * TILE + 1)])


@helper
def load_source(vop: Record, search: Record, plane_count: int) -> None:
    """Copy the block to the SOURCE areas, in 16ths, and list its tiles that are not empty."""
    for plane in range(plane_count):
        source, start = search.source[plane], block_start(vop, plane)
        for y in range(footprint_of(vop, plane).height):
            row = v.load(bytes_of(source), start + y * source.stride, TREE)
            v.store(vop.samples, SOURCE + plane * AREA + y * PITCH, v.convert(row, np.int16) << PRECISION)
            if plane == 0:
                inside = v.convert(v.load(vop.samples, MASK + y * PITCH, TREE), np.uint8)
                v.store(search.mask, y * TREE, inside)
                v.store(search.masked_source, y * TREE, row & inside)
    footprint, search.tile_count = vop.footprints[0], 0
    for y in range(0, footprint.height, TILE):
        for x in range(0, footprint.width, TILE):
            count = 0
            for row in range(y, min(y + TILE, footprint.height)):
                count += count_ones((footprint.rows[row] >> x) & 0xFF)
            search.tiles[search.tile_count & 15, 0] = y * PITCH + x
            search.tiles[search.tile_count & 15, 1] = _TILE_WEIGHTS[count]
            search.tile_count += count > 0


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


@inlined
def tile_at(vop: Record, at: int) -> Vector:
    return v.load_rows(vop.samples, at, PITCH, TILE, TILE)


@helper
def rough_error(vop: Record, search: Record, wanted: int, given: int, scale: int) -> int:
    """The cost of the luma error between two areas, from its Hadamard transform.

    `wanted` is in 16ths, and `given` must be shifted up by `scale` to match it.
    """
    error = 0
    for index in range(search.tile_count):
        at = search.tiles[index, 0]
        difference = tile_at(vop, wanted + at) - (tile_at(vop, given + at) << scale)
        spectrum = v.absolute(hadamard(((difference + 8) >> PRECISION) & tile_at(vop, MASK + at)))
        error += v.total(v.pair_products(spectrum, v.splat(1, np.int16, 64))) * search.tiles[index, 1]
    return int((error >> 8) * search.rough_cost)


@helper
def find_residual(vop: Record, plane: int) -> int:
    """Fill the RESIDUAL area, in 16ths, and give its squared error."""
    footprint, samples = footprint_of(vop, plane), vop.samples
    squares = v.splat(0, np.int32, 8)
    for x in range(0, footprint.width, 16):
        for y in range(footprint.height):
            at = y * PITCH + x
            source = v.load(samples, SOURCE + plane * AREA + at, 16) >> PRECISION
            error = source - v.load(samples, PREDICTION + plane * AREA + at, 16)
            error &= v.load(samples, MASK + vop.shifts[plane] * AREA + at, 16)
            v.store(samples, RESIDUAL + at, error << PRECISION)
            squares += v.pair_products(error, error)
    return v.total(squares)

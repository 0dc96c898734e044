"""Moves that follow from others: carried on in time, or fitted to the blocks around."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import divide_nearest
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.coded_vop import MERGE, Layout, area_of, block_at, centre_of
from vopcodec.modern.texture.geometry import CELL, Area
from vopcodec.modern.texture.motion import (
    FRACTION_BITS,
    NO_WARP,
    SLOPE_BITS,
    Move,
    Moves,
    carried,
    moved,
    pack,
    reference_of,
    slope_field,
    slope_of,
    vector_of,
)

# Where blocks are asked for their vectors, in the block's own sides, and how much each counts.
_PROBES = np.array(
    [
        [-1, 0, -1, 1, -1, -2, 0, 2, -2, 2],
        [0, -1, -1, -1, 1, 0, -2, -1, -2, -2],
        [4, 4, 2, 3, 3, 1, 1, 1, 1, 1],
    ]
).T.copy()
_MAX_MISS = 2  # in 16ths of a sample, for each sample of distance
_TO_SLOPE = SLOPE_BITS - FRACTION_BITS
_ONE, _RIGHT, _BELOW, _MISS_X, _MISS_Y = range(5)
_SUMS = 3 * (_MISS_Y + 1)


@outlined
def scaled(layout: Layout, move: Move, distance: int, reference: int) -> Move:
    """A move that spans `distance`, carried on at its speed to a reference."""
    (x, y), grain, warp = vector_of(move.motion), layout.grain, 0
    wanted, spanned = layout.distances[reference] * (1 if distance > 0 else -1), abs(distance)
    for index in range(4 if move.warp else 0):
        warp += slope_field(divide_nearest(slope_of(move.warp, index) * wanted, spanned), index)
    x, y = divide_nearest(x * wanted, spanned * grain), divide_nearest(y * wanted, spanned * grain)
    return Move(pack(reference, grain * x, grain * y), warp)


@helper
def move_towards(layout: Layout, moves: Moves, reference: int) -> Move:
    """What a candidate suggests for one reference."""
    for move in moves:
        if reference_of(move.motion) == reference:
            return move
    return scaled(layout, moves[0], layout.distances[reference_of(moves[0].motion)], reference)


class _Sums(Struct):
    """Weighted sums over the probed blocks, each times 1, its distance to the right, and that downwards."""

    values: Array = inline(np.int64, _MISS_Y + 1, 3)


@inlined
def _add_probe(layout: Layout, area: Area, move: Move, probe: int, sums: _Sums) -> None:
    """Note how far a block's vector is from the move's at that place, unless it belongs to something else."""
    (x, y), reference = centre_of(area), reference_of(move.motion)
    probe_x, probe_y = x + _PROBES[probe, 0] * area.width, y + _PROBES[probe, 1] * area.height
    if min(probe_x, probe_y) < 0 or probe_x >= CELL * layout.cells.shape[1]:
        return
    block = block_at(layout, probe_x, probe_y)
    motion = block.first if reference_of(block.first) == reference else block.second
    if block.mode < MERGE or reference_of(motion) != reference:
        return
    right, below = centre_of(area_of(block))
    right, below, weight = right - x, below - y, _PROBES[probe, 2]
    (found_x, found_y), (x, y) = vector_of(motion), vector_of(carried(move, right, below).motion)
    if abs(found_x - x) + abs(found_y - y) <= _MAX_MISS * (abs(right) + abs(below)):
        for row, value in enumerate((1, right, below, found_x - x, found_y - y)):
            for column, factor in enumerate((weight, weight * right, weight * below)):
                sums.values[row, column] += value * factor


@inlined
def _covariance(sums: _Sums, row: int, column: int) -> int:
    """Times the square of the total weight."""
    values = sums.values
    return values[_ONE, _ONE] * values[row, column] - values[row, _ONE] * values[_ONE, column]


@helper
def _fit_plane(sums: _Sums, miss: int, damping: int) -> tuple[int, int, int]:
    """By least squares: the miss at the centre, and its slopes to the right and downwards."""
    a, b = _covariance(sums, _RIGHT, _RIGHT) + damping, _covariance(sums, _RIGHT, _BELOW)
    c, values = _covariance(sums, _BELOW, _BELOW) + damping, sums.values
    p, q = _covariance(sums, miss, _RIGHT) << _TO_SLOPE, _covariance(sums, miss, _BELOW) << _TO_SLOPE
    across, down = divide_nearest(c * p - b * q, a * c - b * b), divide_nearest(a * q - b * p, a * c - b * b)
    centre = (values[miss, _ONE] << _TO_SLOPE) - across * values[_RIGHT, _ONE] - down * values[_BELOW, _ONE]
    return divide_nearest(centre, values[_ONE, _ONE] << _TO_SLOPE), across, down


@outlined
def follow_trend(layout: Layout, area: Area, move: Move) -> Move:
    """Correct a move by the plane that best fits what it misses of the nearby blocks' vectors."""
    sums = _Sums()
    v.store(sums.values, 0, v.splat(0, np.int64, _SUMS))
    for probe in range(len(_PROBES)):
        _add_probe(layout, area, move, probe, sums)
    if not sums.values[_ONE, _ONE]:
        return move
    damping = sums.values[_ONE, _ONE] * area.width * area.height  # where little is known, the warp stays
    (x, xx, xy), (y, yx, yy) = _fit_plane(sums, _MISS_X, damping), _fit_plane(sums, _MISS_Y, damping)
    warp = NO_WARP
    for index, change in enumerate((xx, xy, yx, yy)):
        warp += slope_field(slope_of(move.warp, index) + change, index)
    return Move(moved(move.motion, x, y), warp)

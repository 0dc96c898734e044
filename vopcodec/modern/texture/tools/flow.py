"""Optical flow between a block's two predictions, which the decoder finds for itself.

Limbs and cloth do not move as blocks. Where the earlier and the later prediction disagree by a small
shift, each 4x4 cell solves for it (Lucas and Kanade's method), and both move halfway.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.compiler.structs import Struct, Structs, inline
from vopcodec.modern.texture.geometry import CELL, HALF_LANES, LANES, TREE, Patch, put_row, row_at
from vopcodec.modern.texture.tools.footprint import Footprint
from vopcodec.modern.texture.tools.overlap import Pair

_FLOW_BITS = 5
_MAX_FLOW = 1 << _FLOW_BITS
_DAMPING = 400  # keeps flat cells still
_CELLS, _CELLS_AT_ONCE = TREE // CELL, LANES // CELL
_PITCH = TREE + 2
_ORIGIN = _PITCH + 1
_MOMENT_PITCH = 2 * _CELLS
_XX, _YY, _XY, _X_GAP, _Y_GAP, _MOMENTS = range(6)

_even_lanes, _odd_lanes = (v.shuffler(range(first, _CELLS, 2)) for first in range(2))
_per_sample = v.shuffler([lane // CELL for lane in range(LANES)])


class _Bordered(Struct):
    """A block with one more sample on each side."""

    samples: Array = inline(np.int16, _PITCH * (TREE + 3))


class _Moment(Struct):
    """One sum of products for each cell, with a border of zeros."""

    cells: Array = inline(np.int32, _MOMENT_PITCH * (_CELLS + 2))


class _Field(Struct):
    moments: Structs[_Moment] = inline(_Moment, _MOMENTS)
    sums: Array = inline(np.int32, _MOMENTS, _CELLS)  # for one row of cells
    across: Array = inline(np.int32, _CELLS)
    down: Array = inline(np.int32, _CELLS)


@helper
def _combine(pair: Pair, sign: int, width: int, height: int, out: _Bordered) -> None:
    """The sum or the difference of the predictions, with its slopes continued into the border."""
    samples = out.samples
    for y in range(height):
        first, last = _ORIGIN + y * _PITCH, _ORIGIN + y * _PITCH + width - 1
        for x in range(0, width, LANES):
            v.store(samples, first + x, row_at(pair.first, x, y) + row_at(pair.second, x, y) * sign)
        samples[first - 1] = 2 * samples[first] - samples[first + 1]
        samples[last + 1] = 2 * samples[last] - samples[last - 1]
    for edge, outward in ((_ORIGIN, -_PITCH), (_ORIGIN + (height - 1) * _PITCH, _PITCH)):
        v.store(
            samples, edge + outward, 2 * v.load(samples, edge, TREE) - v.load(samples, edge - outward, TREE)
        )


@inlined
def _slope(block: _Bordered, x: int, y: int, step: int) -> Vector:
    at = _ORIGIN + y * _PITCH + x
    return v.load(block.samples, at + step, LANES) - v.load(block.samples, at - step, LANES)


@inlined
def _moment_at(x: int, y: int) -> int:
    return (y // CELL + 1) * _MOMENT_PITCH + x // CELL + 1


@inlined
def _measure(total: _Bordered, gap: _Bordered, inside: Patch, x: int, top: int, field: _Field) -> None:
    """The moments of four cells side by side."""
    xx = yy = xy = x_gap = y_gap = v.splat(0, np.int32, HALF_LANES)
    for y in range(top, top + CELL):
        across = (_slope(total, x, y, 1) >> 4) & row_at(inside, x, y)
        down = (_slope(total, x, y, _PITCH) >> 4) & row_at(inside, x, y)
        apart = (0 - v.load(gap.samples, _ORIGIN + y * _PITCH + x, LANES)) >> 3
        xx += v.pair_products(across, across)
        yy += v.pair_products(down, down)
        xy += v.pair_products(across, down)
        x_gap += v.pair_products(across, apart)
        y_gap += v.pair_products(down, apart)
    sums = (xx, yy, xy, x_gap, y_gap)
    for moment in range(_MOMENTS):
        v.store(
            field.moments[moment].cells,
            _moment_at(x, top),
            _even_lanes(sums[moment]) + _odd_lanes(sums[moment]),
        )


@inlined
def _pool(moment: _Moment, at: int) -> Vector:
    """For a row of cells, the weighted mean of each one's sum and those of the cells around it."""
    cells = moment.cells
    sums = v.load(cells, at, _CELLS) * 3
    for step in (-_MOMENT_PITCH, -1, 1, _MOMENT_PITCH):
        sums += v.load(cells, at + step, _CELLS) * 2
    for step in (-_MOMENT_PITCH - 1, -_MOMENT_PITCH + 1, _MOMENT_PITCH - 1, _MOMENT_PITCH + 1):
        sums += v.load(cells, at + step, _CELLS)
    return sums >> 4


@inlined
def _solve(field: _Field, top: int, width: int) -> None:
    """The flow of a row of cells, in 32nds of a sample."""
    sums = field.sums
    for moment in range(_MOMENTS):
        v.store(sums, moment * _CELLS, _pool(field.moments[moment], _moment_at(0, top)))
    for cell in range(width // CELL):
        xx, yy, xy = sums[_XX, cell] + _DAMPING, sums[_YY, cell] + _DAMPING, wide(sums[_XY, cell])
        x_gap, y_gap = wide(sums[_X_GAP, cell]), wide(sums[_Y_GAP, cell])
        determinant = max(xx * yy - xy * xy, 1)
        across = (((x_gap * yy - y_gap * xy) << _FLOW_BITS) + (determinant >> 1)) // determinant
        down = (((y_gap * xx - x_gap * xy) << _FLOW_BITS) + (determinant >> 1)) // determinant
        field.across[cell] = clip(across, -_MAX_FLOW, _MAX_FLOW)
        field.down[cell] = clip(down, -_MAX_FLOW, _MAX_FLOW)


@outlined
def add_flow(pair: Pair, footprint: Footprint, prediction: Patch) -> None:
    """Correct a prediction of FINE_DEPTH bits that was made from the mean of the pair."""
    total, gap, field, width, height = _Bordered(), _Bordered(), _Field(), footprint.width, footprint.height
    _combine(pair, 1, width, height, total)
    _combine(pair, -1, width, height, gap)
    for moment in range(_MOMENTS):
        for row in range(height // CELL + 2):
            v.store(field.moments[moment].cells, row * _MOMENT_PITCH, v.splat(0, np.int32, _MOMENT_PITCH))
    for top in range(0, height, CELL):
        for x in range(0, width, LANES):
            _measure(total, gap, footprint.inside, x, top, field)
    for top in range(0, height, CELL):
        _solve(field, top, width)
        for x in range(0, width, LANES):
            across = _per_sample(v.load(field.across, x // CELL, _CELLS_AT_ONCE))
            down = _per_sample(v.load(field.down, x // CELL, _CELLS_AT_ONCE))
            for y in range(top, top + CELL):
                change = v.convert(_slope(gap, x, y, 1), np.int32) * across
                change += v.convert(_slope(gap, x, y, _PITCH), np.int32) * down
                # Hermite interpolation halfway along the flow: a quarter of the change of slope.
                change = (change + (4 << _FLOW_BITS)) >> (_FLOW_BITS + 3)
                put_row(prediction, x, y, row_at(prediction, x, y) + v.convert(change, np.int16))

"""Optical flow between a block's two predictions, which the decoder finds for itself.

Limbs and cloth do not move as blocks. Where the earlier and the later prediction disagree by a small
shift, each 4x4 cell solves for it (Lucas and Kanade's method), and both move halfway.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined, outlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import CELL, LANES, Patch, put_row, row_at
from vopcodec.modern.texture.tools.footprint import Footprint
from vopcodec.modern.texture.tools.gradients import (
    BELOW,
    CELLS,
    MOMENT_PITCH,
    MOMENTS,
    RIGHT,
    X_GAP,
    XX,
    XY,
    Y_GAP,
    YY,
    Mismatch,
    Moment,
    Pair,
    measure_mismatch,
    moment_at,
    rise,
)

_FLOW_BITS = 5
_MAX_FLOW = 1 << _FLOW_BITS
_DAMPING = 400  # keeps flat cells still
_CELLS_AT_ONCE = LANES // CELL

_per_sample = v.shuffler([lane // CELL for lane in range(LANES)])


class _Field(Struct):
    """For one row of cells."""

    sums: Array = inline(np.int32, MOMENTS, CELLS)
    across: Array = inline(np.int32, CELLS)
    down: Array = inline(np.int32, CELLS)


@inlined
def _pool(moment: Moment, at: int) -> Vector:
    """For a row of cells, the weighted mean of each one's sum and those of the cells around it."""
    cells = moment.cells
    sums = v.load(cells, at, CELLS) * 3
    for step in (-MOMENT_PITCH, -1, 1, MOMENT_PITCH):
        sums += v.load(cells, at + step, CELLS) * 2
    for step in (-MOMENT_PITCH - 1, -MOMENT_PITCH + 1, MOMENT_PITCH - 1, MOMENT_PITCH + 1):
        sums += v.load(cells, at + step, CELLS)
    return sums >> 4


@inlined
def _solve(mismatch: Mismatch, field: _Field, top: int, width: int) -> None:
    """The flow of a row of cells, in 32nds of a sample."""
    sums = field.sums
    for moment in range(MOMENTS):
        v.store(sums, moment * CELLS, _pool(mismatch.moments[moment], moment_at(0, top)))
    for cell in range(width // CELL):
        xx, yy, xy = sums[XX, cell] + _DAMPING, sums[YY, cell] + _DAMPING, wide(sums[XY, cell])
        x_gap, y_gap = wide(sums[X_GAP, cell]), wide(sums[Y_GAP, cell])
        determinant = max(xx * yy - xy * xy, 1)
        across = (((x_gap * yy - y_gap * xy) << _FLOW_BITS) + (determinant >> 1)) // determinant
        down = (((y_gap * xx - x_gap * xy) << _FLOW_BITS) + (determinant >> 1)) // determinant
        field.across[cell] = clip(across, -_MAX_FLOW, _MAX_FLOW)
        field.down[cell] = clip(down, -_MAX_FLOW, _MAX_FLOW)


@outlined
def add_flow(pair: Pair, footprint: Footprint, prediction: Patch) -> None:
    """Correct a prediction of FINE_DEPTH bits that was made from the mean of the pair."""
    mismatch, field, width, height = Mismatch(), _Field(), footprint.width, footprint.height
    measure_mismatch(pair, footprint, mismatch)
    for top in range(0, height, CELL):
        _solve(mismatch, field, top, width)
        for x in range(0, width, LANES):
            across = _per_sample(v.load(field.across, x // CELL, _CELLS_AT_ONCE))
            down = _per_sample(v.load(field.down, x // CELL, _CELLS_AT_ONCE))
            for y in range(top, top + CELL):
                change = v.convert(rise(mismatch.gap, x, y, RIGHT), np.int32) * across
                change += v.convert(rise(mismatch.gap, x, y, BELOW), np.int32) * down
                # Hermite interpolation halfway along the flow: a quarter of the change of slope.
                change = (change + (4 << _FLOW_BITS)) >> (_FLOW_BITS + 3)
                put_row(prediction, x, y, row_at(prediction, x, y) + v.convert(change, np.int16))

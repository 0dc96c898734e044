"""Optical flow between a block's two predictions, which the decoder finds for itself.

Limbs and cloth do not move as blocks. Where the earlier and the later prediction disagree by a small
shift, each 4x4 cell solves for it (Lucas and Kanade's method), and both move halfway.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.modern.texture.records import Record
from vopcodec.modern.texture.state import CELL, CORRECTION, FIRST, MASK, PITCH, SECOND, TREE

_MOMENTS = 8  # room for a cell's five sums
_ROW = (TREE // CELL + 2) * _MOMENTS
_TOTALS = 0  # the table's corner is free for passing lanes to scalars
_FLOW_BITS = 5
_MAX_FLOW = 1 << _FLOW_BITS
_DAMPING = 400  # keeps flat cells still


@inlined
def _extend(samples: Array, area: int, width: int, height: int) -> None:
    """Continue the slopes for one sample on each side."""
    for y in range(height):
        first, last = area + y * PITCH, area + y * PITCH + width - 1
        samples[first - 1] = 2 * samples[first] - samples[first + 1]
        samples[last + 1] = 2 * samples[last] - samples[last - 1]
    for edge, outward in ((area, -PITCH), (area + (height - 1) * PITCH, PITCH)):
        v.store(
            samples, edge + outward, 2 * v.load(samples, edge, TREE) - v.load(samples, edge - outward, TREE)
        )


@inlined
def _cell(samples: Array, at: int) -> Vector:
    return v.load_rows(samples, at, PITCH, CELL, CELL)


@inlined
def _slope(samples: Array, at: int, step: int) -> Vector:
    return _cell(samples, at + step) - _cell(samples, at - step)


@inlined
def _moment_at(x: int, y: int) -> int:
    return ((y >> 2) + 1) * _ROW + ((x >> 2) + 1) * _MOMENTS


@inlined
def _measure(vop: Record, width: int, height: int) -> None:
    samples = vop.samples
    for at in range(0, ((height >> 2) + 2) * _ROW, 16):
        v.store(vop.moments, at, v.splat(0, np.int32, 16))
    for y in range(0, height, CELL):
        for x in range(0, width, CELL):
            at, to = y * PITCH + x, _moment_at(x, y)
            inside = _cell(samples, MASK + at)
            across = ((_slope(samples, FIRST + at, 1) + _slope(samples, SECOND + at, 1)) >> 4) & inside
            down = ((_slope(samples, FIRST + at, PITCH) + _slope(samples, SECOND + at, PITCH)) >> 4) & inside
            gap = (_cell(samples, SECOND + at) - _cell(samples, FIRST + at)) >> 3
            vop.moments[to] = v.total(v.pair_products(across, across))
            vop.moments[to + 1] = v.total(v.pair_products(down, down))
            vop.moments[to + 2] = v.total(v.pair_products(across, down))
            vop.moments[to + 3] = v.total(v.pair_products(across, gap))
            vop.moments[to + 4] = v.total(v.pair_products(down, gap))


@inlined
def _solve(vop: Record, at: int) -> tuple[int, int]:
    """A cell's flow in 32nds of a sample, from its own sums and those of the cells around it."""
    sums = v.load(vop.moments, at, _MOMENTS) * 3
    for step in (-_ROW, -_MOMENTS, _MOMENTS, _ROW):
        sums += v.load(vop.moments, at + step, _MOMENTS) * 2
    for step in (-_ROW - _MOMENTS, -_ROW + _MOMENTS, _ROW - _MOMENTS, _ROW + _MOMENTS):
        sums += v.load(vop.moments, at + step, _MOMENTS)
    v.store(vop.moments, _TOTALS, sums >> 4)
    xx, yy = vop.moments[_TOTALS] + _DAMPING, vop.moments[_TOTALS + 1] + _DAMPING
    xy, gap_x = wide(vop.moments[_TOTALS + 2]), wide(vop.moments[_TOTALS + 3])
    gap_y = wide(vop.moments[_TOTALS + 4])
    v.store(vop.moments, _TOTALS, v.splat(0, np.int32, _MOMENTS))
    determinant = max(xx * yy - xy * xy, 1)
    across = (((gap_x * yy - gap_y * xy) << _FLOW_BITS) + (determinant >> 1)) // determinant
    down = (((gap_y * xx - gap_x * xy) << _FLOW_BITS) + (determinant >> 1)) // determinant
    return clip(across, -_MAX_FLOW, _MAX_FLOW), clip(down, -_MAX_FLOW, _MAX_FLOW)


@helper
def find_correction(vop: Record) -> None:
    """From the FIRST and SECOND areas to what must be added to their mean, in the CORRECTION area."""
    samples, width, height = vop.samples, wide(vop.block.width), wide(vop.block.height)
    for area in (FIRST, SECOND):
        _extend(samples, area, width, height)
    _measure(vop, width, height)
    for y in range(0, height, CELL):
        for x in range(0, width, CELL):
            at = y * PITCH + x
            across, down = _solve(vop, _moment_at(x, y))
            change = (
                v.convert(_slope(samples, FIRST + at, 1) - _slope(samples, SECOND + at, 1), np.int32) * across
            )
            rise = _slope(samples, FIRST + at, PITCH) - _slope(samples, SECOND + at, PITCH)
            change += v.convert(rise, np.int32) * down
            # Hermite interpolation halfway along the flow: a quarter of the change of slope.
            change = (change + (4 << _FLOW_BITS)) >> (_FLOW_BITS + 3)
            v.store_rows(samples, CORRECTION + at, PITCH, CELL, v.convert(change, np.int16))

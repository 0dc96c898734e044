"""What the loop network sees: 16 channels for each *quad*, which is four luma samples and their chroma.

Samples are measured in steps of the quantiser, so that one network serves every QP and depth.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.structs import Struct, held
from vopcodec.modern.texture.geometry import BYTE_DEPTH, LANES, MARGIN, TILE, Plane, rounded, transposed
from vopcodec.modern.texture.tools.quantizer import STEP_BITS, STEPS

CHANNELS = 16
CHANNEL_BITS = 9  # below the point
_LUMA, CHROMA, _RESIDUAL, _OFF_OBJECT, _KIND, _QUANTIZER = 0, 4, 6, 10, 14, 15
_ONE, MAX_INPUT = 1 << CHANNEL_BITS, 16 << CHANNEL_BITS
_USUAL_QUANTIZER, _FINEST_QUANTIZER = 56, 24
_SCALE_BITS = 12
_CELLS, _INPUTS = TILE // 2, CHANNELS * TILE  # of eight quads

_each_twice = v.shuffler([lane // 2 for lane in range(TILE)])


class Evidence(Struct, frozen=True):
    """What the network sees of a VOP."""

    planes: tuple[Plane, ...]  # luma, and perhaps chroma
    residual: Array = held(np.int16)  # what luma's levels added; 0 off the object
    quad_mask: Array = held(np.uint8)
    kinds: Array = held(np.int8, 2)  # for each cell: 1 if it is intra, -1 if it has a pair of moves, else 0
    quantizer: int


@inlined
def _corners(grid: Array, luma: Plane, column: int, row: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The four luma samples of eight quads, from an array that is laid out like luma."""
    at = 2 * row * luma.stride + 2 * column
    top = v.reinterpret(v.convert(v.load(grid, at, LANES), np.int16), np.int32)
    bottom = v.reinterpret(v.convert(v.load(grid, at + luma.stride, LANES), np.int16), np.int32)
    return (top << 16) >> 16, top >> 16, (bottom << 16) >> 16, bottom >> 16


@inlined
def is_occupied(evidence: Evidence, column: int, row: int) -> bool:
    return (
        v.bitmask(v.load(evidence.quad_mask, row * (evidence.planes[0].stride >> 1) + column, TILE) != 0) != 0
    )


@helper
def sum_quads(evidence: Evidence, sums: Array) -> None:
    """A quad's first sample on the object stands in for those that are off it."""
    luma = evidence.planes[0]
    for row in range(MARGIN // 2, (luma.rows - MARGIN) // 2):
        for column in range(MARGIN // 2, (luma.stride - MARGIN) // 2, TILE):
            if is_occupied(evidence, column, row):
                samples, inside = (
                    _corners(luma.samples, luma, column, row),
                    _corners(luma.mask, luma, column, row),
                )
                stand_in, total = samples[3], v.splat(0, np.int32, TILE)
                for corner in (2, 1, 0):
                    stand_in = v.where(inside[corner] != 0, samples[corner], stand_in)
                for corner in range(4):
                    total += v.where(inside[corner] != 0, samples[corner], stand_in)
                v.store(sums, row * (luma.stride >> 1) + column, v.convert(total, np.int16))


@inlined
def _above_neighbours(grid: Array, mask: Array, at: int, stride: int) -> Vector:
    """The sum of how far each of eight values lies above its eight neighbours on the object."""
    centre, total = v.convert(v.load(grid, at, TILE), np.int32), v.splat(0, np.int32, TILE)
    for step in (-stride - 1, -stride, 1 - stride, -1, 1, stride - 1, stride, stride + 1):
        total += v.where(
            v.load(mask, at + step, TILE) != 0, centre - v.convert(v.load(grid, at + step, TILE), np.int32), 0
        )
    return total


@inlined
def step_of(evidence: Evidence) -> int:
    """In 256ths of a sample's unit."""
    return STEPS[max(evidence.quantizer, _FINEST_QUANTIZER)] << (evidence.planes[0].depth - BYTE_DEPTH)


@inlined
def _put(channels: Array, channel: int, values: Vector, inside: Vector) -> None:
    v.store(
        channels,
        channel * TILE,
        v.convert(v.where(inside != 0, v.clamp(values, -MAX_INPUT, MAX_INPUT), 0), np.int16),
    )


@inlined
def _describe(evidence: Evidence, sums: Array, column: int, row: int, channels: Array) -> None:
    """The input channels of eight quads. Samples lose their surroundings' level, and luma is halved."""
    luma, stride = evidence.planes[0], evidence.planes[0].stride >> 1
    at, scale = (
        row * stride + column,
        (1 << (STEP_BITS + CHANNEL_BITS + _SCALE_BITS - 6)) // step_of(evidence),
    )
    samples, inside = _corners(luma.samples, luma, column, row), _corners(luma.mask, luma, column, row)
    residuals, on_quad = _corners(evidence.residual, luma, column, row), v.load(evidence.quad_mask, at, TILE)
    level = _above_neighbours(sums, evidence.quad_mask, at, stride) - 8 * v.convert(
        v.load(sums, at, TILE), np.int32
    )
    for corner in range(4):
        _put(
            channels,
            _LUMA + corner,
            rounded((32 * samples[corner] + level) * scale, _SCALE_BITS),
            inside[corner],
        )
        _put(
            channels, _RESIDUAL + corner, rounded(32 * residuals[corner] * scale, _SCALE_BITS), inside[corner]
        )
        _put(
            channels,
            _OFF_OBJECT + corner,
            v.where(inside[corner] == 0, v.splat(_ONE, np.int32, TILE), 0),
            on_quad,
        )
    for plane in range(2):
        detail = v.splat(0, np.int32, TILE)
        if len(evidence.planes) > 1:
            detail = _above_neighbours(evidence.planes[1 + plane].samples, evidence.quad_mask, at, stride)
        _put(channels, CHROMA + plane, rounded(8 * detail * scale, _SCALE_BITS), on_quad)
    kinds = _each_twice(v.load(evidence.kinds, (row >> 1) * evidence.kinds.shape[1] + (column >> 1), _CELLS))
    _put(channels, _KIND, v.convert(kinds, np.int32) * (_ONE // 2), on_quad)
    _put(
        channels,
        _QUANTIZER,
        v.splat((evidence.quantizer - _USUAL_QUANTIZER) * _ONE // 16, np.int32, TILE),
        on_quad,
    )


@outlined
def feed_row(evidence: Evidence, sums: Array, row: int, out: Array, start: int) -> None:
    channels = scratch(np.int16, _INPUTS)
    for column in range(MARGIN // 2, (evidence.planes[0].stride - MARGIN) // 2, TILE):
        has_object = is_occupied(evidence, column, row)
        if has_object:
            _describe(evidence, sums, column, row, channels)
        for half in range(0, CHANNELS, TILE):
            tile = transposed(v.load_rows(channels, half * TILE, TILE, TILE, TILE)) * int(has_object)
            v.store_rows(out, start + column * CHANNELS + half, CHANNELS, TILE, tile)

"""Prediction from the decoded samples above and to the left of a block, where they are on the object."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined, outlined
from vopcodec.compiler.integers import bit_length, clip, wide
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import (
    LANE_NUMBERS,
    LANES,
    TREE,
    Area,
    Patch,
    Plane,
    put_row,
    rounded,
    transpose,
    weighted,
)

PLANAR, FLAT, FIRST_ANGLE, HORIZONTAL, DIAGONAL, VERTICAL, DIRECTIONS = 0, 1, 2, 10, 18, 26, 35
SLOPES = np.array([-32, -26, -21, -17, -13, -9, -5, -2, 0, 2, 5, 9, 13, 17, 21, 26, 32])  # in 32nds
_CORNER = 3 * TREE  # an edge runs up the left side, through the corner and along the top
CORNER_CELL = 2 * TREE // 4  # and so do the bits that say which of its cells are decoded
_WEIGHT_BITS = 6
_LINE, _ORIGIN = 5 * TREE, TREE + 2
_reversed = v.shuffler(range(LANES - 1, -1, -1))


class Edge(Struct):
    """The samples around a block of one plane."""

    width: int
    height: int
    shift: int
    depth: int
    peak: int
    sharp: Array = inline(np.int16, 2 * _CORNER + 1)
    smooth: Array = inline(np.int16, 2 * _CORNER + 1)


def _cubic(phase: int) -> list[int]:
    """Catmull-Rom weights in 64ths at `phase` 32nds."""
    outer = [-((near * near * (32 - near) + 512) >> 10) for near in (32 - phase, phase)]
    third = (-3 * phase**3 + 128 * phase**2 + 1024 * phase + 512) >> 10
    return [outer[0], 64 - sum(outer) - third, third, outer[1]]


CUBIC = np.array([_cubic(phase) for phase in range(32)], np.int16)
# How much a sample leans to the edge beside it, in 64ths, for three sizes of block.
_LEANS = np.array([[32 >> min(2 * at >> size, 6) for at in range(TREE)] for size in range(3)], np.int32)


@inlined
def _cell_of(along: int, shift: int) -> int:
    """The cell of the sample that lies this far along the edge from the corner."""
    cells = (((abs(along) - 1) << shift) >> 2) + 1
    return CORNER_CELL + (cells if along > 0 else -cells)


@helper
def gather_edge(plane: Plane, area: Area, decoded: int, edge: Edge) -> None:
    """Read the edge of an area of the plane. Gaps are bridged by straight lines, and the ends held level."""
    edge.width, edge.height = area.width, area.height
    edge.shift, edge.depth, edge.peak = plane.shift, plane.depth, plane.peak
    sharp, corner = edge.sharp, (area.y - 1) * plane.stride + area.x - 1
    first, last = _CORNER - area.width - area.height, _CORNER + area.width + area.height
    known, value = first - 1, 1 << (plane.depth - 1)
    for at in range(first, last + 1):
        position = corner + max(at - _CORNER, 0) + max(_CORNER - at, 0) * plane.stride
        if plane.mask[position] and (decoded >> _cell_of(at - _CORNER, plane.shift)) & 1:
            sample = wide(plane.samples[position])
            if known < first:
                value = sample
            for gap in range(known + 1, at):
                sharp[gap] = value + (sample - value) * (gap - known) // (at - known)
            sharp[at] = sample
            known, value = at, sample
    for at in range(known + 1, last + 2):
        sharp[at] = value
    sharp[first - 1] = sharp[first]
    for at in range(first, last + 1, LANES):
        sums = v.load(sharp, at - 1, LANES) + 2 * v.load(sharp, at, LANES) + v.load(sharp, at + 1, LANES)
        v.store(edge.smooth, at, rounded(sums, 2))


@inlined
def _lean_size(edge: Edge) -> int:
    return max(bit_length(edge.width * edge.height) - 3, 0) >> 2


@helper
def _predict_level(edge: Edge, samples: Array, is_planar: bool, out: Patch) -> None:
    width, height, total = edge.width, edge.height, 0
    for at in range(_CORNER - height, 0 if is_planar else _CORNER + width + 1):
        total += samples[at]
    mean = (total - samples[_CORNER] + ((width + height) >> 1)) // (width + height)
    right, bottom, size = samples[_CORNER + 1 + width], samples[_CORNER - 1 - height], _lean_size(edge)
    for x in range(0, width, LANES):
        top = v.convert(v.load(samples, _CORNER + 1 + x, LANES), np.int32)
        columns = v.convert(v.load(LANE_NUMBERS, x, LANES), np.int32) + 1
        leans = v.load(_LEANS, size * TREE + x, LANES)
        for y in range(height):
            left, row = samples[_CORNER - 1 - y], v.splat(mean, np.int32, LANES)
            if is_planar:
                across = (columns * (right - left) + left * width) << (_WEIGHT_BITS - bit_length(width))
                down = (top * (height - 1 - y) + bottom * (y + 1)) << (_WEIGHT_BITS - bit_length(height))
                row = rounded(across + down, _WEIGHT_BITS)
            row += rounded((left - row) * leans + (top - row) * _LEANS[size, y], _WEIGHT_BITS)
            put_row(out, x, y, v.clamp(v.convert(row, np.int16), 0, edge.peak))


@inlined
def _unfold(samples: Array, sign: int, slope: int, reach: int, height: int, line: Array) -> None:
    """Lay out one side as a line, and continue it backwards with the other as the slope projects that."""
    for at in range(-1, reach + 1, LANES):
        if sign > 0:
            v.store(line, _ORIGIN + at, v.load(samples, _CORNER + at, LANES))
        else:
            v.store(line, _ORIGIN + at, _reversed(v.load(samples, _CORNER - at - LANES + 1, LANES)))
    line[_ORIGIN + reach + 1] = line[_ORIGIN + reach + 2] = samples[_CORNER + sign * reach]
    if slope < 0:
        stretch = 8192 // -slope
        for at in range(1, (-slope * height >> 5) + 3):
            line[_ORIGIN - at] = samples[_CORNER - sign * min((at * stretch + 128) >> 8, reach)]


@helper
def _predict_angle(edge: Edge, samples: Array, sign: int, slope: int, out: Patch) -> None:
    """Predict from the top. A `sign` of -1 takes the left side instead, and gives the transpose."""
    width, height = (edge.width, edge.height) if sign > 0 else (edge.height, edge.width)
    line = scratch(np.int16, _LINE)
    _unfold(samples, sign, slope, width + height, height, line)
    for x in range(0, width, LANES):
        leans = v.convert(v.load(_LEANS, _lean_size(edge) * TREE + x, LANES), np.int16) << (15 - _WEIGHT_BITS)
        for y in range(height):
            shift, sums = (y + 1) * slope, v.splat(0, np.int16, LANES)
            for tap in range(4):
                near = v.load(line, _ORIGIN + (shift >> 5) + x + tap, LANES)
                sums += weighted(near, edge.depth, CUBIC[shift & 31, tap])
            row = rounded(sums, 14 - edge.depth)
            if slope == 0:
                row += v.rounded_product(leans, samples[_CORNER - sign * (y + 1)] - line[_ORIGIN])
            put_row(out, x, y, v.clamp(row, 0, edge.peak))


@outlined
def predict_intra(edge: Edge, direction: int, out: Patch) -> None:
    size = bit_length(edge.width * edge.height) - 1
    if direction < FIRST_ANGLE:
        is_smoothed = direction == PLANAR and size > 5
    else:
        is_smoothed = min(abs(direction - HORIZONTAL), abs(direction - VERTICAL)) > clip(19 - 2 * size, 0, 8)
    samples = edge.smooth if is_smoothed and not edge.shift else edge.sharp
    if direction < FIRST_ANGLE:
        _predict_level(edge, samples, direction == PLANAR, out)
    elif direction >= DIAGONAL:
        _predict_angle(edge, samples, 1, SLOPES[direction - DIAGONAL], out)
    else:
        turned = Patch()
        _predict_angle(edge, samples, -1, SLOPES[DIAGONAL - direction], turned)
        transpose(turned, edge.height, edge.width, out)

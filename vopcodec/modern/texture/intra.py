"""Prediction from the decoded samples above and to the left of a block, where they are on the object."""

import numpy as np

from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import bit_length, clip, wide
from vopcodec.modern.texture.inter import block_area
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import ABSENT, AREA, HALFWAY, PITCH, PREDICTION, TREE, cell_at

PLANAR, FLAT, FIRST_ANGLE, HORIZONTAL, DIAGONAL, VERTICAL, DIRECTIONS = 0, 1, 2, 10, 18, 26, 35
_SLOPES = np.array([-32, -26, -21, -17, -13, -9, -5, -2, 0, 2, 5, 9, 13, 17, 21, 26, 32])  # in 32nds
_CORNER = 2 * TREE  # an edge runs up the left side, through the corner and along the top
_SHARP, _SMOOTH = range(2)
_GREY = 128


def _cubic(phase: int) -> list[int]:
    """Catmull-Rom weights in 64ths at `phase` 32nds."""
    outer = [-((near * near * (32 - near) + 512) >> 10) for near in (32 - phase, phase)]
    third = (-3 * phase**3 + 128 * phase**2 + 1024 * phase + 512) >> 10
    return [outer[0], 64 - sum(outer) - third, third, outer[1]]


_CUBIC = np.array([_cubic(phase) for phase in range(32)], np.int16)
# How much a sample leans to the edge beside it, in 64ths, for three sizes of block.
_LEANS = np.array([[32 >> min(2 * at >> size, 6) for at in range(TREE)] for size in range(3)], np.int16)
_LANES = np.arange(TREE, dtype=np.int16)
_transpose = v.shuffler([8 * column + row for row in range(8) for column in range(8)])


@helper
def _gather_edge(vop: Record, plane: int) -> None:
    """Read the edge. Gaps are bridged by straight lines, and the ends held level."""
    x, y, width, height = block_area(vop, plane)
    pixels, mask, stride = bytes_of(vop.planes[plane]), bytes_of(vop.masks[plane]), vop.planes[plane].stride
    shift, edges = vop.shifts[plane], vop.edges
    first, last = _CORNER - width - height, _CORNER + width + height
    known, value = first - 1, _GREY
    for at in range(first, last + 1):
        column, row = x - 1 + max(at - _CORNER, 0), y - 1 + max(_CORNER - at, 0)
        if mask[row * stride + column] and cell_at(vop, column << shift, row << shift).mode != ABSENT:
            sample = wide(pixels[row * stride + column])
            if known < first:
                value = sample
            for gap in range(known + 1, at):
                edges[plane, _SHARP, gap] = value + (sample - value) * (gap - known) // (at - known)
            edges[plane, _SHARP, at] = sample
            known, value = at, sample
    for at in range(known + 1, last + 1):
        edges[plane, _SHARP, at] = value
    for at in range(first, last + 1):
        sides = edges[plane, _SHARP, max(at - 1, first)] + edges[plane, _SHARP, min(at + 1, last)]
        edges[plane, _SMOOTH, at] = (sides + 2 * edges[plane, _SHARP, at] + 2) >> 2


@inlined
def _lean_size(width: int, height: int) -> int:
    return max(bit_length(width * height) - 3, 0) >> 2


@helper
def _predict_level(vop: Record, plane: int, kind: int, is_planar: bool) -> None:
    _, _, width, height = block_area(vop, plane)
    edges, total = vop.edges, 0
    for x in range(width):
        total += edges[plane, kind, _CORNER + 1 + x]
    for y in range(height):
        total += edges[plane, kind, _CORNER - 1 - y]
    mean = (total + ((width + height) >> 1)) // (width + height)
    right, bottom = edges[plane, kind, _CORNER + 1 + width], edges[plane, kind, _CORNER - 1 - height]
    size = _lean_size(width, height)
    for x in range(0, width, 16):
        top = v.load(edges, (2 * plane + kind) * (2 * _CORNER + 1) + _CORNER + 1 + x, 16)
        columns, leans = v.load(_LANES, x, 16) + 1, v.load(_LEANS, size * TREE + x, 16)
        for y in range(height):
            left = edges[plane, kind, _CORNER - 1 - y]
            row = v.splat(mean, np.int16, 16)
            if is_planar:
                across = (columns * (right - left) + left * width) << (6 - bit_length(width))
                down = (top * (height - 1 - y) + bottom * (y + 1)) << (6 - bit_length(height))
                row = (across + down + 32) >> 6
            row += ((left - row) * leans + (top - row) * _LEANS[size, y] + 32) >> 6
            v.store(vop.samples, PREDICTION + plane * AREA + y * PITCH + x, v.clamp(row, 0, 255))


@helper
def _predict_angle(vop: Record, plane: int, kind: int, direction: int) -> None:
    """Directions from the left are worked out as if from the top, and then transposed."""
    _, _, width, height = block_area(vop, plane)
    edges, samples, out = vop.edges, vop.samples, PREDICTION + plane * AREA
    if direction >= DIAGONAL:
        sign, slope, to = 1, _SLOPES[direction - DIAGONAL], out
    else:
        sign, slope, to = -1, _SLOPES[DIAGONAL - direction], HALFWAY
        width, height = height, width
    reach, origin = width + height, TREE + 2
    for at in range(reach + 3):
        vop.line[origin + at] = edges[plane, kind, _CORNER + sign * min(at, reach)]
    vop.line[origin - 1] = edges[plane, kind, _CORNER - sign]
    if slope < 0:
        stretch = 8192 // -slope
        for at in range(1, (-slope * height >> 5) + 3):
            vop.line[origin - at] = edges[plane, kind, _CORNER - sign * min((at * stretch + 128) >> 8, reach)]
    for x in range(0, width, 16):
        leans = v.load(_LEANS, _lean_size(width, height) * TREE + x, 16)
        for y in range(height):
            shift = (y + 1) * slope
            sums = v.splat(32, np.int16, 16)
            for tap in range(4):
                sums += v.load(vop.line, origin + (shift >> 5) + x + tap, 16) * _CUBIC[shift & 31, tap]
            row = sums >> 6
            if slope == 0:
                row += (leans * (edges[plane, kind, _CORNER - sign * (y + 1)] - vop.line[origin]) + 32) >> 6
            v.store(samples, to + y * PITCH + x, v.clamp(row, 0, 255))
    if sign < 0:
        for y in range(0, height, 8):
            for x in range(0, width, 8):
                tile = v.load_rows(samples, HALFWAY + y * PITCH + x, PITCH, 8, 8)
                v.store_rows(samples, out + x * PITCH + y, PITCH, 8, _transpose(tile))


@helper
def predict_intra(vop: Record, plane: int) -> None:
    """Fill the plane's PREDICTION area."""
    if not vop.has_edges:
        vop.has_edges = True
        for each in range(vop.plane_count):
            _gather_edge(vop, each)
    direction, size = wide(vop.block.choice), bit_length(vop.block.width * vop.block.height) - 1
    is_luma = vop.shifts[plane] == 0
    if direction < FIRST_ANGLE:
        is_planar = direction == PLANAR
        _predict_level(vop, plane, int(is_luma and is_planar and size > 5), is_planar)
    else:
        off_axis = min(abs(direction - HORIZONTAL), abs(direction - VERTICAL))
        _predict_angle(vop, plane, int(is_luma and off_axis > clip(19 - 2 * size, 0, 8)), direction)

"""Prediction from other VOPs: one or two motions, blended with those of the blocks above and to the left."""

import numpy as np

from vopcodec.base.modern_tools import ModernTool
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.modern.texture.flow import find_correction
from vopcodec.modern.texture.interpolation import PRECISION, Rectangle, interpolate, locate
from vopcodec.modern.texture.motion import NO_MOTION, reference_of
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import (
    AREA,
    CELL,
    CORRECTION,
    FIRST,
    MERGE,
    OVERLAP_SUM,
    OWN_WEIGHT,
    PITCH,
    PREDICTION,
    SECOND,
    cell_at,
    is_boundary,
)

_OVERLAP, _OPTICAL_FLOW = int(ModernTool.OVERLAP), int(ModernTool.OPTICAL_FLOW)
_SHAPE_WEIGHTS = int(ModernTool.SHAPE_WEIGHTS)
_WEIGHT_BITS = 6
_MAX_DEPTH, _EDGE_WEIGHT = 8, 26


def _fade(depth: int) -> list[int]:
    """A neighbour's weight in 64ths, by the distance from the edge."""
    rests = (max(2 * (depth - distance) - 1, 0) for distance in range(16))
    return [(_EDGE_WEIGHT * rest**2 + 2 * depth**2) // (4 * depth**2) for rest in rests]


_FADES = np.array([_fade(max(depth, 1)) for depth in range(_MAX_DEPTH + 1)], np.int16)
_LANES = np.arange(16, dtype=np.int16)


@inlined
def block_area(vop: Record, plane: int) -> Rectangle:
    block, shift = vop.block, vop.shifts[plane]
    return block.x >> shift, block.y >> shift, block.width >> shift, block.height >> shift


@inlined
def _nearest_sample(vop: Record, plane: int, motion: int, area: Rectangle) -> tuple[int, int]:
    """Where a motion takes an area, to the nearest sample, and the stride there."""
    start, phase_x, phase_y = locate(vop, plane, motion, area)
    stride = vop.references[reference_of(motion)].planes[plane].stride
    return start + (phase_x >> 2) + (phase_y >> 2) * stride, stride


@helper
def _prefer_object(vop: Record, plane: int, block: Record, area: Rectangle) -> None:
    """Where one of a pair reads the object and the other only its padding, draw the other towards the one."""
    samples = vop.samples
    first_mask = bytes_of(vop.references[reference_of(block.first)].masks[plane])
    second_mask = bytes_of(vop.references[reference_of(block.second)].masks[plane])
    first_start, first_stride = _nearest_sample(vop, plane, block.first, area)
    second_start, second_stride = _nearest_sample(vop, plane, block.second, area)
    for x in range(0, area[2], 16):
        for y in range(area[3]):
            on_first = v.load(first_mask, first_start + y * first_stride + x, 16)
            on_second = v.load(second_mask, second_start + y * second_stride + x, 16)
            if v.bitmask(on_first != on_second):
                at = y * PITCH + x
                first, second = v.load(samples, FIRST + at, 16), v.load(samples, SECOND + at, 16)
                pull = ((first - second) * 3 + 2) >> 2
                v.store(samples, FIRST + at, v.where(on_second > on_first, first - pull, first))
                v.store(samples, SECOND + at, v.where(on_first > on_second, second + pull, second))


@helper
def _fetch(vop: Record, plane: int, block: Record, area: Rectangle) -> int:
    """Interpolate a block's motions. Gives the area that holds the second, or the first again."""
    interpolate(vop, plane, block.first, area, FIRST)
    if block.second == NO_MOTION:
        return FIRST
    interpolate(vop, plane, block.second, area, SECOND)
    if vop.tools & _SHAPE_WEIGHTS and is_boundary(vop):
        _prefer_object(vop, plane, block, area)
    return SECOND


@helper
def _add_overlap(vop: Record, plane: int, neighbour: Record, span: tuple[int, int], from_above: bool) -> None:
    """Let a neighbour's motion reach into the block, along a span of their common edge."""
    x, y, width, height = block_area(vop, plane)
    start, length = span[0] >> vop.shifts[plane], span[1] >> vop.shifts[plane]
    depth = min((height if from_above else width) >> 1, _MAX_DEPTH >> vop.shifts[plane])
    left, top, width, height = (start, 0, length, depth) if from_above else (0, start, depth, length)
    second = _fetch(vop, plane, neighbour, (x + left, y + top, width, height))
    samples = vop.samples
    for column in range(0, width, 16):
        within = v.load(_LANES, 0, 16) < width - column
        for row in range(height):
            fade = v.splat(_FADES[depth, row], np.int16, 16) if from_above else v.load(_FADES, 16 * depth, 16)
            weight = v.where(within, fade, 0)
            at, to = row * PITCH + column, plane * AREA + (top + row) * PITCH + left + column
            doubled = v.load(samples, FIRST + at, 16) + v.load(samples, second + at, 16)
            other = v.clamp((doubled + (1 << PRECISION)) >> (PRECISION + 1), 0, 255)
            v.store(samples, OVERLAP_SUM + to, v.load(samples, OVERLAP_SUM + to, 16) + other * weight)
            v.store(samples, OWN_WEIGHT + to, v.load(samples, OWN_WEIGHT + to, 16) - weight)


@helper
def prepare_overlap(vop: Record) -> None:
    """Sum up the neighbours' share, which is the same whatever the block's own motion."""
    block = vop.block
    vop.has_overlap = True
    for plane in range(vop.plane_count):
        for y in range(block.height >> vop.shifts[plane]):
            at = plane * AREA + y * PITCH
            v.store(vop.samples, OVERLAP_SUM + at, v.splat(0, np.int16, 32))
            v.store(vop.samples, OWN_WEIGHT + at, v.splat(1 << _WEIGHT_BITS, np.int16, 32))
    if not vop.tools & _OVERLAP:
        return
    for from_above in (True, False):
        start, side = 0, block.width if from_above else block.height
        while start < side:
            x, y = (block.x + start, block.y - 1) if from_above else (block.x - 1, block.y + start)
            neighbour, length = cell_at(vop, x, y), CELL
            if neighbour.mode >= MERGE:
                reach = (
                    neighbour.x + neighbour.width - x if from_above else neighbour.y + neighbour.height - y
                )
                length = min(reach, side - start)
                for plane in range(vop.plane_count):
                    _add_overlap(vop, plane, neighbour, (start, length), from_above)
            start += length


@inlined
def _lies_between(vop: Record) -> bool:
    first, second = vop.block.first, vop.block.second
    if second == NO_MOTION:
        return False
    return vop.references[reference_of(first)].distance * vop.references[reference_of(second)].distance < 0


@helper
def predict_inter(vop: Record, plane: int, with_flow: bool) -> None:
    """Fill the plane's PREDICTION area. Only the encoder's rough trials do without the flow."""
    if not vop.has_overlap:
        prepare_overlap(vop)
    area, samples = block_area(vop, plane), vop.samples
    second = _fetch(vop, plane, vop.block, area)
    corrected = with_flow and plane == 0 and (vop.tools & _OPTICAL_FLOW) != 0 and _lies_between(vop)
    if corrected:
        find_correction(vop)
    for x in range(0, area[2], 16):
        for y in range(area[3]):
            at, to = y * PITCH + x, plane * AREA + y * PITCH + x
            doubled = v.load(samples, FIRST + at, 16) + v.load(samples, second + at, 16)
            own = v.convert(doubled, np.int32) * v.convert(v.load(samples, OWN_WEIGHT + to, 16), np.int32)
            blend = v.convert(own >> (PRECISION + 1), np.int16) + v.load(samples, OVERLAP_SUM + to, 16)
            blend >>= _WEIGHT_BITS - PRECISION
            if corrected:
                blend += v.load(samples, CORRECTION + at, 16)
            v.store(samples, PREDICTION + to, v.clamp((blend + (1 << (PRECISION - 1))) >> PRECISION, 0, 255))

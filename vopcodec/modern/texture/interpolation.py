"""Blocks of a reference at eighths of a sample, by separable filters of eight taps."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture.motion import reference_of, vector_of
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import HALFWAY, PITCH

PRECISION = 4  # the fraction bits of an interpolated sample
TAPS = np.array(
    [
        [0, 0, 0, 64, 0, 0, 0, 0],
        [-1, 2, -5, 62, 8, -3, 1, 0],
        [-1, 4, -10, 58, 17, -5, 1, 0],
        [-1, 3, -9, 47, 31, -10, 4, -1],
        [-1, 4, -11, 40, 40, -11, 4, -1],
        [-1, 4, -10, 31, 47, -9, 3, -1],
        [0, 1, -5, 17, 58, -10, 4, -1],
        [0, 1, -3, 8, 62, -5, 2, -1],
    ],
    np.int16,
)
_TAP_PAIRS = np.tile(TAPS.reshape(8, 4, 1, 2), (1, 1, 8, 1)).ravel()
_BEFORE, _AFTER = 3, 4

Rectangle = tuple[int, int, int, int]  # x, y, width and height, in a plane's own samples


@inlined
def locate(vop: Record, plane: int, motion: int, area: Rectangle) -> tuple[int, int, int]:
    """Where a motion takes an area, held inside the reference's canvas; and the two phases."""
    source, target = vop.references[reference_of(motion)].planes[plane], vop.planes[plane]
    across, down = vector_of(motion)
    scale = 2 - vop.shifts[plane]
    across, down = across * scale, down * scale
    x = clip(area[0] + target.left - source.left + (across >> 3), _BEFORE, source.stride - area[2] - _AFTER)
    y = clip(area[1] + target.top - source.top + (down >> 3), _BEFORE, source.rows - area[3] - _AFTER)
    return y * source.stride + x, across & 7, down & 7


@inlined
def _filter_rows(samples: Array, at: int, gap: int, phase: int) -> Vector:
    """Filter two runs of eight samples of the HALFWAY area, the second `gap` after the first."""
    even = odd = v.splat(1 << (11 - PRECISION), np.int32, 8)
    for pair in range(4):
        weights = v.load(_TAP_PAIRS, (4 * phase + pair) * 16, 16)
        even += v.pair_products(v.load_rows(samples, HALFWAY + at + 2 * pair, gap, 8, 2), weights)
        odd += v.pair_products(v.load_rows(samples, HALFWAY + at + 2 * pair + 1, gap, 8, 2), weights)
    return v.reinterpret(((even >> (12 - PRECISION)) & 0xFFFF) | ((odd >> (12 - PRECISION)) << 16), np.int16)


@helper
def interpolate(vop: Record, plane: int, motion: int, area: Rectangle, to: int) -> None:
    """Fill a work area from a reference. Samples to the right and below are spoilt."""
    source = vop.references[reference_of(motion)].planes[plane]
    pixels, stride, samples = bytes_of(source), source.stride, vop.samples
    start, phase_x, phase_y = locate(vop, plane, motion, area)
    width, height = area[2], area[3]
    # Columns come first: their sums fit 16 bits.
    out, shift = (HALFWAY, 0) if phase_x else (to, 6 - PRECISION)
    if phase_x:
        start, width = start - _BEFORE, width + _BEFORE + _AFTER
    for x in range(0, width, 16):
        if phase_y:
            for y in range(height):
                sums = v.splat(shift, np.int16, 16)
                for tap in range(8):
                    row = v.load(pixels, start + (y + tap - _BEFORE) * stride + x, 16)
                    sums += v.convert(row, np.int16) * TAPS[phase_y, tap]
                v.store(samples, out + y * PITCH + x, sums >> shift)
        else:
            for y in range(height):
                row = v.load(pixels, start + y * stride + x, 16)
                v.store(samples, out + y * PITCH + x, v.convert(row, np.int16) << (6 - shift))
    if phase_x and area[2] <= 8:
        for y in range(0, height, 2):
            v.store_rows(samples, to + y * PITCH, PITCH, 8, _filter_rows(samples, y * PITCH, PITCH, phase_x))
    elif phase_x:
        for x in range(0, area[2], 16):
            for y in range(height):
                v.store(samples, to + y * PITCH + x, _filter_rows(samples, y * PITCH + x, 8, phase_x))

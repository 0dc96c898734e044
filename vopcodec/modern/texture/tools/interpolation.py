"""Blocks of a reference at 16ths of a sample, by separable filters of eight taps."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined, outlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import scratch
from vopcodec.modern.texture.geometry import (
    FINE_DEPTH,
    LANES,
    PITCH,
    TREE,
    Area,
    Patch,
    Plane,
    put_row,
)
from vopcodec.modern.texture.motion import FRACTION_BITS, vector_of

PHASES = 1 << FRACTION_BITS
_FIRST_HALF = [  # H.266's filters for luma
    [0, 0, 0, 64, 0, 0, 0, 0],
    [0, 1, -3, 63, 4, -2, 1, 0],
    [-1, 2, -5, 62, 8, -3, 1, 0],
    [-1, 3, -8, 60, 13, -4, 1, 0],
    [-1, 4, -10, 58, 17, -5, 1, 0],
    [-1, 4, -11, 52, 26, -8, 3, -1],
    [-1, 3, -9, 47, 31, -10, 4, -1],
    [-1, 4, -11, 45, 34, -10, 4, -1],
    [-1, 4, -11, 40, 40, -11, 4, -1],
]
TAPS = np.array(_FIRST_HALF + [taps[::-1] for taps in _FIRST_HALF[-2:0:-1]], np.int16)
_TAP_PAIRS = np.tile(TAPS.reshape(-1, 4, 1, 2), (1, 1, 8, 1)).ravel()
_BEFORE, _AFTER = 3, 4
_TAP_BITS = 6
_HALFWAY_DEPTH = 14  # of samples between the two filters
_HALFWAY_PITCH = TREE + LANES
_HALFWAY = _HALFWAY_PITCH * (TREE + 1)
_LAST_SHIFT = _HALFWAY_DEPTH + _TAP_BITS - FINE_DEPTH


@inlined
def locate(source: Plane, area: Area, motion: int) -> tuple[int, int, int]:
    """Where a motion takes an area of the frame, held inside the source's canvas; and the two phases."""
    across, down = vector_of(motion)
    across, down = across >> source.shift, down >> source.shift
    x = clip(area.x - source.left + (across >> FRACTION_BITS), _BEFORE, source.stride - area.width - _AFTER)
    y = clip(area.y - source.top + (down >> FRACTION_BITS), _BEFORE, source.rows - area.height - _AFTER)
    return y * source.stride + x, across % PHASES, down % PHASES


@inlined
def _raised(source: Plane, start: int, row: int) -> Vector:
    """Sixteen samples of a row in 15 bits, as `weighted` takes them."""
    return v.load(source.samples, start + row * source.stride, LANES) << (15 - source.depth)


@inlined
def _tap(row: Vector, phase: int, tap: int) -> Vector:
    return v.rounded_product(row, TAPS[phase, tap] << 8)


@inlined
def _filter_column(source: Plane, start: int, height: int, phase: int, out: Array, to: int) -> None:
    """The eight rows slide down, so that each is read once."""
    a, b, c, d = (
        _raised(source, start, -3),
        _raised(source, start, -2),
        _raised(source, start, -1),
        _raised(source, start, 0),
    )
    e, f, g = _raised(source, start, 1), _raised(source, start, 2), _raised(source, start, 3)
    for y in range(height):
        h = _raised(source, start, y + _AFTER)
        sums = _tap(a, phase, 0) + _tap(b, phase, 1) + _tap(c, phase, 2) + _tap(d, phase, 3)
        sums += _tap(e, phase, 4) + _tap(f, phase, 5) + _tap(g, phase, 6) + _tap(h, phase, 7)
        v.store(out, to + y * _HALFWAY_PITCH, sums)
        a, b, c, d, e, f, g = b, c, d, e, f, g, h


@inlined
def _filter_down(source: Plane, start: int, size: tuple[int, int], phase: int, out: Array) -> None:
    (width, height), samples, stride = size, source.samples, source.stride
    for x in range(0, width, LANES):
        if phase:
            _filter_column(source, start + x, height, phase, out, x)
        else:
            for y in range(height):
                row = v.load(samples, start + y * stride + x, LANES)
                v.store(out, y * _HALFWAY_PITCH + x, row << (_HALFWAY_DEPTH - source.depth))


@inlined
def _filter_across(halfway: Array, at: int, gap: int, phase: int) -> Vector:
    """Filter two runs of eight samples, the second `gap` after the first."""
    even = odd = v.splat(1 << (_LAST_SHIFT - 1), np.int32, 8)
    for pair in range(4):
        weights = v.load(_TAP_PAIRS, (4 * phase + pair) * LANES, LANES)
        even += v.pair_products(v.load_rows(halfway, at + 2 * pair, gap, 8, 2), weights)
        odd += v.pair_products(v.load_rows(halfway, at + 2 * pair + 1, gap, 8, 2), weights)
    return v.reinterpret(((even >> _LAST_SHIFT) & 0xFFFF) | ((odd >> _LAST_SHIFT) << 16), np.int16)


@outlined
def interpolate(source: Plane, area: Area, motion: int, out: Patch, to: int) -> None:
    """Predict an area of the frame by a motion's vector, in FINE_DEPTH bits, from a place in the patch on."""
    (start, phase_x, phase_y), halfway = locate(source, area, motion), scratch(np.int16, _HALFWAY)
    before, after = (_BEFORE, _AFTER) if phase_x or area.width <= 8 else (0, 0)
    _filter_down(source, start - before, (before + area.width + after, area.height), phase_y, halfway)
    if area.width <= 8:
        for y in range(0, area.height, 2):
            rows = _filter_across(halfway, y * _HALFWAY_PITCH, _HALFWAY_PITCH, phase_x)
            v.store_rows(out.samples, to + y * PITCH, PITCH, 8, rows)
    elif phase_x:
        for x in range(0, area.width, LANES):
            for y in range(area.height):
                put_row(out, to + x, y, _filter_across(halfway, y * _HALFWAY_PITCH + x, 8, phase_x))
    else:
        for x in range(0, area.width, LANES):
            for y in range(area.height):
                put_row(out, to + x, y, (v.load(halfway, y * _HALFWAY_PITCH + x, LANES) + 2) >> 2)

"""Extend a plane past the object's outline, so that motion may point anywhere on the canvas."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import bit_length, trailing_zeros, wide

RINGS = 4
_KNOWN = 255
_LANES = 16


@inlined
def _mean_of_known(pixels: Array, ages: Array, at: int, stride: int, age: int) -> int:
    """In the first ring, neighbours carry on a quarter of their slope: an outline fades into background."""
    total = count = 0
    for down in range(-1, 2):
        for across in range(-1, 2):
            near, far = at + down * stride + across, at + 2 * (down * stride + across)
            weight, value = (ages[near] > age) * (1 if down and across else 2), wide(pixels[near])
            total += weight * (4 * value + (value - pixels[far]) * (age == _KNOWN - 1 and ages[far] > age))
            count += 4 * weight
    return min(int(np.uint32(max(total, 0) + (count >> 1)) // np.uint32(count)), 255)


@inlined
def _grow_ring(pixels: Array, ages: Array, stride: int, rows: tuple[int, int], age: int) -> None:
    """Fill each sample that has a known one among its four neighbours. Older rings have higher ages."""
    for start in range(rows[0] * stride, rows[1] * stride, 32):
        beside = v.maximum(v.load(ages, start - 1, 32), v.load(ages, start + 1, 32))
        beside = v.maximum(
            beside, v.maximum(v.load(ages, start - stride, 32), v.load(ages, start + stride, 32))
        )
        frontier = v.bitmask(v.where(v.load(ages, start, 32) == 0, beside, 0) > age)
        while frontier:
            at = start + trailing_zeros(frontier)
            frontier &= frontier - 1
            pixels[at], ages[at] = _mean_of_known(pixels, ages, at, stride, age), age


@inlined
def _fill(pixels: Array, start: int, stop: int, value: int) -> None:
    for at in range(start, stop):
        pixels[at] = value


@inlined
def _fill_row(pixels: Array, ages: Array, start: int, stop: int) -> bool:
    """Give each unknown sample the value of the row's nearest known one. False if there is none."""
    last = -1
    for chunk in range(start, stop, _LANES):
        known = v.bitmask(v.load(ages, chunk, _LANES) != 0)
        firsts = known & ~(known << 1)
        while firsts:
            offset = trailing_zeros(firsts)
            firsts &= firsts - 1
            at, before = chunk + offset, known & ((1 << offset) - 1)
            last = chunk + bit_length(before) - 1 if before else last
            middle = start if last < 0 else (last + at + 1) >> 1
            if last >= 0:
                _fill(pixels, last + 1, middle, pixels[last])
            _fill(pixels, middle, at, pixels[at])
        last = chunk + bit_length(known) - 1 if known else last
    if last >= 0:
        _fill(pixels, last + 1, stop, pixels[last])
    return last >= 0


@inlined
def _copy_row(pixels: Array, stride: int, source: int, target: int) -> None:
    for x in range(0, stride, _LANES):
        v.store(pixels, target * stride + x, v.load(pixels, source * stride + x, _LANES))


@entry
def pad_plane(pixels: Array, ages: Array, stride: int, rows: int, margin: int, rings: int) -> None:
    """Pad a flat canvas. `ages` is a copy of its mask, and is overwritten.

    A few rings grow smoothly from the outline. The rest repeats them along rows, and then downwards.
    """
    for ring in range(1, rings + 1):
        _grow_ring(pixels, ages, stride, (margin - ring, rows - margin + ring), _KNOWN - ring)
    first = -1
    for y in range(rows):
        if _fill_row(pixels, ages, y * stride, (y + 1) * stride):
            first = y if first < 0 else first
        elif first >= 0:
            _copy_row(pixels, stride, y - 1, y)
    for y in range(first):
        _copy_row(pixels, stride, first, y)

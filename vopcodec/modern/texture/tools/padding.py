"""Extend a plane past the object's outline, so that motion may point anywhere on the canvas."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import bit_length, trailing_zeros, wide
from vopcodec.modern.texture.geometry import LANES, MARGIN, Plane

RINGS = 4
_KNOWN = 255


@inlined
def _mean_of_known(plane: Plane, ages: Array, at: int, age: int) -> int:
    """In the first ring, neighbours carry on a quarter of their slope: an outline fades into background."""
    samples, stride, total, count = plane.samples, plane.stride, 0, 0
    for down in range(-1, 2):
        for across in range(-1, 2):
            near, far = at + down * stride + across, at + 2 * (down * stride + across)
            weight, value = (ages[near] > age) * (1 if down and across else 2), wide(samples[near])
            total += weight * (4 * value + (value - samples[far]) * (age == _KNOWN - 1 and ages[far] > age))
            count += 4 * weight
    return min(int(np.uint32(max(total, 0) + (count >> 1)) // np.uint32(count)), plane.peak)


@inlined
def _grow_ring(plane: Plane, ages: Array, ring: int) -> None:
    """Fill each sample that has a known one among its four neighbours. Older rings have higher ages."""
    stride, age, empty_rows = plane.stride, _KNOWN - ring, (MARGIN >> plane.shift) - ring
    for start in range(empty_rows * stride, (plane.rows - empty_rows) * stride, 32):
        beside = v.maximum(v.load(ages, start - 1, 32), v.load(ages, start + 1, 32))
        beside = v.maximum(
            beside, v.maximum(v.load(ages, start - stride, 32), v.load(ages, start + stride, 32))
        )
        frontier = v.bitmask(v.where(v.load(ages, start, 32) == 0, beside, 0) > age)
        while frontier:
            at = start + trailing_zeros(frontier)
            frontier &= frontier - 1
            plane.samples[at], ages[at] = _mean_of_known(plane, ages, at, age), age


@inlined
def _fill(samples: Array, start: int, stop: int, value: int) -> None:
    for at in range(start, stop):
        samples[at] = value


@inlined
def _fill_row(samples: Array, ages: Array, start: int, stop: int) -> bool:
    """Give each unknown sample the value of the row's nearest known one. False if there is none."""
    last = -1
    for chunk in range(start, stop, LANES):
        known = v.bitmask(v.load(ages, chunk, LANES) != 0)
        firsts = known & ~(known << 1)
        while firsts:
            offset = trailing_zeros(firsts)
            firsts &= firsts - 1
            at, before = chunk + offset, known & ((1 << offset) - 1)
            last = chunk + bit_length(before) - 1 if before else last
            middle = start if last < 0 else (last + at + 1) >> 1
            if last >= 0:
                _fill(samples, last + 1, middle, samples[last])
            _fill(samples, middle, at, samples[at])
        last = chunk + bit_length(known) - 1 if known else last
    if last >= 0:
        _fill(samples, last + 1, stop, samples[last])
    return last >= 0


@inlined
def _copy_row(samples: Array, stride: int, source: int, target: int) -> None:
    for x in range(0, stride, LANES):
        v.store(samples, target * stride + x, v.load(samples, source * stride + x, LANES))


@entry
def pad_plane(plane: Plane, ages: Array, rings: int) -> None:
    """`ages` is a copy of the plane's mask, and is overwritten.

    A few rings grow smoothly from the outline. The rest repeats them along rows, and then downwards.
    """
    for ring in range(1, rings + 1):
        _grow_ring(plane, ages, ring)
    samples, stride, first = plane.samples, plane.stride, -1
    for y in range(plane.rows):
        if _fill_row(samples, ages, y * stride, (y + 1) * stride):
            first = y if first < 0 else first
        elif first >= 0:
            _copy_row(samples, stride, y - 1, y)
    for y in range(first):
        _copy_row(samples, stride, first, y)

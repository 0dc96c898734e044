"""Extend a plane past the object's outline, so that motion may point anywhere on the canvas."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import bit_length, trailing_zeros
from vopcodec.compiler.memory import scratch
from vopcodec.modern.texture.geometry import DOUBLE_LANES, LANE_NUMBERS, LANES, MARGIN, TILE, Plane

RINGS = 4
_KNOWN = 255
_WEIGHTS = np.array(
    [[1, 2, 1, 0], [2, 0, 2, 0], [1, 2, 1, 0], [0, 0, 0, 0]], np.int16
)  # a sample is at (1, 1)
_every_other = v.shuffler(range(0, 2 * LANES, 2))


@inlined
def _mean_of_known(plane: Plane, ages: Array, at: int, age: int) -> int:
    """In the first ring, neighbours carry on a quarter of their slope: an outline fades into background."""
    stride, near = plane.stride, at - plane.stride - 1
    weights = v.where(v.load_rows(ages, near, stride, 4, 4) > age, v.load(_WEIGHTS, 0, LANES), 0)
    values = v.load_rows(plane.samples, near, stride, 4, 4)
    terms = values << 2
    if age == _KNOWN - 1:
        far = near - stride - 1
        is_known = _every_other(v.load_rows(ages, far, 2 * stride, TILE, 4)) > age
        terms += v.where(
            is_known, values - _every_other(v.load_rows(plane.samples, far, 2 * stride, TILE, 4)), 0
        )
    total, count = v.total(v.pair_products(terms, weights)), 4 * v.total(weights)
    return min(int(np.uint32(max(total, 0) + (count >> 1)) // np.uint32(count)), plane.peak)


@inlined
def _frontier(ages: Array, start: int, stride: int, age: int) -> int:
    beside = v.maximum(v.load(ages, start - 1, DOUBLE_LANES), v.load(ages, start + 1, DOUBLE_LANES))
    upright = v.maximum(
        v.load(ages, start - stride, DOUBLE_LANES), v.load(ages, start + stride, DOUBLE_LANES)
    )
    return v.bitmask(v.where(v.load(ages, start, DOUBLE_LANES) == 0, v.maximum(beside, upright), 0) > age)


@inlined
def _grow_ring(plane: Plane, ages: Array, ring: int) -> None:
    """Fill each sample that has a known one among its four neighbours. Older rings have higher ages."""
    stride, age, empty_rows = plane.stride, _KNOWN - ring, (MARGIN >> plane.shift) - ring
    means = scratch(np.int16, DOUBLE_LANES)
    for start in range(empty_rows * stride, (plane.rows - empty_rows) * stride, DOUBLE_LANES):
        own = v.load(ages, start, DOUBLE_LANES)
        frontier = _frontier(ages, start, stride, age) if v.bitmask(own == 0) else 0
        if frontier:
            waiting = frontier
            while waiting:
                means[trailing_zeros(waiting)] = _mean_of_known(
                    plane, ages, start + trailing_zeros(waiting), age
                )
                waiting &= waiting - 1
            is_new, old = v.flags_of(frontier, DOUBLE_LANES), v.load(plane.samples, start, DOUBLE_LANES)
            v.store(plane.samples, start, v.where(is_new, v.load(means, 0, DOUBLE_LANES), old))
            v.store(ages, start, v.where(is_new, age, own))


@inlined
def _fill(samples: Array, start: int, stop: int, value: int) -> None:
    whole = start + ((stop - start) & -LANES)
    for at in range(start, whole, LANES):
        v.store(samples, at, v.splat(value, np.int16, LANES))
    is_left = v.load(LANE_NUMBERS, 0, LANES) < stop - whole
    v.store(samples, whole, v.where(is_left, value, v.load(samples, whole, LANES)))


@inlined
def _fill_row(samples: Array, ages: Array, start: int, stop: int) -> bool:
    """Give each unknown sample the value of the row's nearest known one. False if there is none."""
    last = -1
    for chunk in range(start, stop, LANES):
        known = v.bitmask(v.load(ages, chunk, LANES) != 0)
        firsts = known & ~((known << 1) | (last == chunk - 1))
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

"""A loop filter whose taps the encoder fits to each VOP.

It weighs the differences to twelve neighbours, small and large differences apart. Neighbours off the
object count as equal. Samples on the outline, which are mixed with background, have taps of their own.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.structs import Struct, inline
from vopcodec.modern.texture.geometry import (
    BYTE_DEPTH,
    DOUBLE_LANES,
    LANES,
    MARGIN,
    Plane,
    inside_at,
    rounded,
)

FILTER_TAPS = 12
TAP_BITS, MAX_TAP = 6, 63
SMALL_DIFFERENCE = 10  # in 16ths of the quantiser's step
EVERYWHERE, INNER, OUTLINE = range(3)  # the regions
NEIGHBOURS = np.array([(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)])  # each with its opposite
TERMS = LANES * (FILTER_TAPS + 1)  # room for the filter's inputs: one vector for each tap, and one more


# Lanes are paired in the order that one instruction can deliver, which swaps the two middle quarters.
_SWAPPED = [*range(4), *range(8, 12), *range(4, 8), *range(12, 16)]
_in_pairs, _in_order = (
    v.shuffler([lane + half for lane in _SWAPPED for half in (0, LANES)]),
    v.shuffler(_SWAPPED),
)


class Taps(Struct):
    values: Array = inline(np.int64, FILTER_TAPS)


@inlined
def small_limit(plane: Plane, step: int) -> int:
    """The largest difference that counts as small."""
    return clip(step * SMALL_DIFFERENCE >> 12, 2, 32) << (plane.depth - BYTE_DEPTH)


@inlined
def region_at(plane: Plane, region: int, at: int) -> Vector:
    """For 16 samples, -1 where they belong to a region and 0 elsewhere."""
    mask, stride = plane.mask, plane.stride
    if region == EVERYWHERE:
        return inside_at(mask, at)
    enclosed = inside_at(mask, at - 1) & inside_at(mask, at + 1)
    enclosed &= inside_at(mask, at - stride) & inside_at(mask, at + stride)
    return inside_at(mask, at) & (enclosed ^ (-1 if region == OUTLINE else 0))


@inlined
def _differences(
    plane: Plane, samples: Array, at: int, index: int, limit: int, is_deep_inside: bool
) -> tuple[Vector, Vector]:
    """For 16 samples and a pair of neighbours, the sums of the small and of the whole differences."""
    centre, step = v.load(samples, at, LANES), NEIGHBOURS[index, 1] * plane.stride + NEIGHBOURS[index, 0]
    ahead, behind = v.load(samples, at + step, LANES) - centre, v.load(samples, at - step, LANES) - centre
    if not is_deep_inside:
        ahead, behind = ahead & inside_at(plane.mask, at + step), behind & inside_at(plane.mask, at - step)
    return v.clamp(ahead, -limit, limit) + v.clamp(behind, -limit, limit), ahead + behind


@inlined
def find_terms(plane: Plane, samples: Array, at: int, limit: int, terms: Array) -> None:
    """The filter's inputs for 16 samples."""
    for index in range(len(NEIGHBOURS)):
        small, whole = _differences(plane, samples, at, index, limit, False)
        v.store(terms, 2 * index * LANES, small)
        v.store(terms, (2 * index + 1) * LANES, whole - small)


@inlined
def rows_of(plane: Plane) -> tuple[int, int]:
    """The first and the last position of the rows that may hold the object."""
    margin = MARGIN >> plane.shift
    return margin * plane.stride, (plane.rows - margin) * plane.stride


@inlined
def _is_deep_inside(plane: Plane, at: int) -> bool:
    """Whether the object holds 16 samples and all their neighbours."""
    inside = v.load(plane.mask, at - 2, DOUBLE_LANES)
    for row in (-2, -1, 1, 2):
        inside &= v.load(plane.mask, at - 2 + row * plane.stride, DOUBLE_LANES)
    return not v.bitmask(inside == 0) & ((1 << (LANES + 4)) - 1)


@inlined
def _filtered(
    plane: Plane, before: Array, at: int, weights: Array, limit: int, is_deep_inside: bool
) -> Vector:
    sums = v.splat(0, np.int32, LANES)
    for index in range(len(NEIGHBOURS)):
        small, whole = _differences(plane, before, at, index, limit, is_deep_inside)
        sums += v.pair_products(
            _in_pairs(v.join(small, whole)), v.load(weights, index * DOUBLE_LANES, DOUBLE_LANES)
        )
    change = _in_order(v.convert(rounded(sums, TAP_BITS + 1), np.int16))
    return v.clamp(v.load(before, at, LANES) + change, 0, plane.peak)


@entry
def filter_region(plane: Plane, before: Array, region: int, taps: Taps, step: int) -> None:
    """Filter one region of a plane. `before` is a copy of its samples, and `step` is the quantiser's."""
    (start, stop), weights, limit = rows_of(plane), scratch(np.int16, TERMS), small_limit(plane, step)
    for index in range(len(NEIGHBOURS)):
        of_small, of_rest = 2 * taps.values[2 * index], taps.values[2 * index + 1]
        for at in range(index * DOUBLE_LANES, (index + 1) * DOUBLE_LANES, 2):
            weights[at], weights[at + 1] = of_small - of_rest, of_rest
    for at in range(start, stop, LANES):
        if not v.bitmask(v.load(plane.mask, at, LANES) != 0):
            continue
        if not _is_deep_inside(plane, at):
            chosen, old = region_at(plane, region, at) < 0, v.load(plane.samples, at, LANES)
            v.store(
                plane.samples, at, v.where(chosen, _filtered(plane, before, at, weights, limit, False), old)
            )
        elif region != OUTLINE:
            v.store(plane.samples, at, _filtered(plane, before, at, weights, limit, True))

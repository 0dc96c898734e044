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
from vopcodec.modern.texture.geometry import BYTE_DEPTH, LANES, MARGIN, Plane, inside_at, rounded

FILTER_TAPS = 12
TAP_BITS, MAX_TAP = 6, 63
SMALL_DIFFERENCE = 10  # in 16ths of the quantiser's step
EVERYWHERE, INNER, OUTLINE = range(3)  # the regions
NEIGHBOURS = np.array([(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)])  # each with its opposite
TERMS = LANES * (FILTER_TAPS + 1)  # room for the filter's inputs: one vector for each tap, and one more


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
def find_terms(plane: Plane, samples: Array, at: int, limit: int, terms: Array) -> None:
    """The filter's inputs for 16 samples."""
    centre = v.load(samples, at, LANES)
    for index in range(len(NEIGHBOURS)):
        step = NEIGHBOURS[index, 1] * plane.stride + NEIGHBOURS[index, 0]
        ahead = (v.load(samples, at + step, LANES) - centre) & inside_at(plane.mask, at + step)
        behind = (v.load(samples, at - step, LANES) - centre) & inside_at(plane.mask, at - step)
        small = v.clamp(ahead, -limit, limit) + v.clamp(behind, -limit, limit)
        v.store(terms, 2 * index * LANES, small)
        v.store(terms, (2 * index + 1) * LANES, ahead + behind - small)


@inlined
def rows_of(plane: Plane) -> tuple[int, int]:
    """The first and the last position of the rows that may hold the object."""
    margin = MARGIN >> plane.shift
    return margin * plane.stride, (plane.rows - margin) * plane.stride


@entry
def filter_region(plane: Plane, before: Array, region: int, taps: Taps, step: int) -> None:
    """Filter one region of a plane. `before` is a copy of its samples, and `step` is the quantiser's."""
    (start, stop), terms, limit = rows_of(plane), scratch(np.int16, TERMS), small_limit(plane, step)
    for at in range(start, stop, LANES):
        chosen = region_at(plane, region, at) < 0
        if v.bitmask(chosen):
            find_terms(plane, before, at, limit, terms)
            sums = v.splat(0, np.int32, LANES)
            for tap in range(FILTER_TAPS):
                weight = taps.values[tap] << (1 - (tap & 1))  # those of small differences count twice
                sums += v.convert(v.load(terms, tap * LANES, LANES), np.int32) * weight
            after = v.load(before, at, LANES) + v.convert(rounded(sums, TAP_BITS + 1), np.int16)
            after = v.clamp(after, 0, plane.peak)
            v.store(plane.samples, at, v.where(chosen, after, v.load(plane.samples, at, LANES)))

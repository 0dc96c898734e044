"""A loop filter whose taps the encoder fits to each VOP.

It weighs the differences to twelve neighbours, small and large differences apart. Neighbours off the
object count as equal. Samples on the outline, which are mixed with background, have taps of their own.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.modern.texture import contexts as c
from vopcodec.modern.texture.levels import STEPS
from vopcodec.modern.texture.model import HEADER_BITS, charge, code_signed, code_unary
from vopcodec.modern.texture.records import Record, bytes_of
from vopcodec.modern.texture.state import FILTER_TAPS, FIRST, MARGIN

LANES = 16
TAP_BITS, MAX_TAP = 6, 63
SMALL_DIFFERENCE = 10  # in 16ths of the quantiser's step
INNER, OUTLINE = range(2)
OFF, KEPT, CHANGED = range(3)
TERMS = FIRST  # the work area for the filter's inputs: one vector for each tap
NEIGHBOURS = np.array([(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)])  # each with its opposite


@inlined
def region_count(vop: Record, plane: int) -> int:
    return 1 if plane else 2


@inlined
def samples_at(pixels: Array, at: int) -> Vector:
    return v.convert(v.load(pixels, at, LANES), np.int16)


@inlined
def _inside(mask: Array, at: int) -> Vector:
    return v.convert(v.reinterpret(v.load(mask, at, LANES), np.int8), np.int16)


@inlined
def region_at(vop: Record, plane: int, region: int, at: int) -> Vector:
    """For 16 samples, -1 where they belong to a region and 0 elsewhere."""
    mask, stride = bytes_of(vop.masks[plane]), vop.masks[plane].stride
    inside = _inside(mask, at)
    if plane:
        return inside
    enclosed = (
        _inside(mask, at - 1)
        & _inside(mask, at + 1)
        & _inside(mask, at - stride)
        & _inside(mask, at + stride)
    )
    return inside & (enclosed ^ (-1 if region == OUTLINE else 0))


@helper
def find_terms(vop: Record, plane: int, pixels: Array, at: int) -> None:
    """The filter's inputs for 16 samples."""
    mask, stride = bytes_of(vop.masks[plane]), vop.masks[plane].stride
    limit = clip(STEPS[vop.quantizers[plane]] * SMALL_DIFFERENCE >> 12, 2, 32)
    centre = samples_at(pixels, at)
    for index in range(len(NEIGHBOURS)):
        step = NEIGHBOURS[index, 1] * stride + NEIGHBOURS[index, 0]
        ahead = (samples_at(pixels, at + step) - centre) & _inside(mask, at + step)
        behind = (samples_at(pixels, at - step) - centre) & _inside(mask, at - step)
        small = v.clamp(ahead, -limit, limit) + v.clamp(behind, -limit, limit)
        v.store(vop.samples, TERMS + 2 * index * LANES, small)
        v.store(vop.samples, TERMS + (2 * index + 1) * LANES, ahead + behind - small)


@inlined
def rows_of(vop: Record, plane: int) -> tuple[int, int]:
    """The first and the last position of the rows that may hold the object."""
    margin, stride = MARGIN >> vop.shifts[plane], vop.planes[plane].stride
    return margin * stride, (vop.planes[plane].rows - margin) * stride


@helper
def code_filter(vop: Record, plane: int, region: int) -> None:
    """Whether a region is filtered; and any changes to its taps, which stay for later VOPs."""
    slot = vop.filters[plane, region]
    kind = c.FILTER_KIND + (2 if plane else region)
    slot.use = code_unary(vop, (kind, c.FILTER_LAYER + vop.layer), CHANGED, slot.use)
    if slot.use == CHANGED:
        for tap in range(FILTER_TAPS):
            change = code_signed(
                vop, (c.FILTER_TAP + tap, c.FILTER_TAP_SHARED), slot.wanted[tap] - slot.taps[tap]
            )
            slot.taps[tap] = clip(slot.taps[tap] + change, -MAX_TAP, MAX_TAP)


@entry
def filter_plane(state: Array, plane: int, before: Array) -> None:
    """Code a plane's filters and apply them. `before` is a flat copy of the plane."""
    vop = state[0]
    pixels, (start, stop) = bytes_of(vop.planes[plane]), rows_of(vop, plane)
    for region in range(region_count(vop, plane)):
        code_filter(vop, plane, region)
        slot = vop.filters[plane, region]
        for at in range(start, stop if slot.use != OFF else start, LANES):
            chosen = region_at(vop, plane, region, at) < 0
            if v.bitmask(chosen):
                find_terms(vop, plane, before, at)
                sums = v.splat(1 << TAP_BITS, np.int32, LANES)
                for tap in range(FILTER_TAPS):
                    # The taps of small differences come in steps twice as large.
                    weight = slot.taps[tap] << (1 - (tap & 1))
                    sums += v.convert(v.load(vop.samples, TERMS + tap * LANES, LANES), np.int32) * weight
                after = v.clamp(samples_at(before, at) + v.convert(sums >> (TAP_BITS + 1), np.int16), 0, 255)
                v.store(pixels, at, v.where(chosen, v.convert(after, np.uint8), v.load(pixels, at, LANES)))
    charge(vop, HEADER_BITS)

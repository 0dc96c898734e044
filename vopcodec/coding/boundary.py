"""Padding and merging of 8x8 boundary blocks (Moon and Kweon, 1997).

A block's mask is one integer, `pixels`: bit 8 * row + column is set on the object. Turning the
mask by 180 degrees is then a reversal of its bits.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import count_ones, divide_nearest, reverse_bits, trailing_zeros
from vopcodec.compiler.vectors import flags_of, load, shuffler, store, total, where

SIDE = 8
AREA = SIDE * SIDE
EMPTY, FULL = 0, -1

# The pairs that each stage tries, horizontal, vertical and diagonal: (the block kept, the one folded in).
MERGE_STAGES = np.array([[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]])

turned = shuffler(range(AREA - 1, -1, -1))


def pack_pixels(mask: Array) -> int:
    return int(np.packbits(mask.ravel() != 0, bitorder="little").view("<i8")[0])


def unpack_pixels(pixels: int) -> Array:
    bits = np.unpackbits(np.array([pixels], "<i8").view(np.uint8), bitorder="little")
    return bits.reshape(SIDE, SIDE).astype(bool)


@inlined
def is_boundary(pixels: int) -> bool:
    return pixels != EMPTY and pixels != FULL


@inlined
def zero_padded(block: Vector, pixels: int) -> Vector:
    return where(flags_of(pixels, AREA), block, 0)


@inlined
def object_mean(block: Vector, pixels: int) -> int:
    return divide_nearest(total(zero_padded(block, pixels)), count_ones(pixels))


@helper
def pad_low_pass(samples: Array, pixels: int) -> None:
    """Low-pass extrapolation, in place: the object's mean outside, then one smoothing pass there."""
    block = load(samples, 0, AREA)
    store(samples, 0, where(flags_of(pixels, AREA), block, object_mean(block, pixels)))
    outside = ~pixels
    while outside:
        at = trailing_zeros(outside)
        outside &= outside - 1
        column = at % SIDE
        summed = count = 0
        for exists, step in ((column > 0, -1), (at >= SIDE, -SIDE), (column < 7, 1), (at < 56, SIDE)):
            if exists:
                summed += samples[at + step]
                count += 1
        samples[at] = divide_nearest(summed, count)


@inlined
def can_merge(kept: int, folded: int) -> bool:
    return is_boundary(kept) and is_boundary(folded) and kept & reverse_bits(folded) == 0


@inlined
def merged(kept: Vector, kept_pixels: int, folded: Vector, folded_pixels: int) -> Vector:
    """One block from two padded ones. Samples of neither object take the mean of both paddings."""
    other = turned(folded)
    rest = where(flags_of(reverse_bits(folded_pixels), AREA), other, (kept + other + 1) >> 1)
    return where(flags_of(kept_pixels, AREA), kept, rest)

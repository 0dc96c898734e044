"""The 32 stored planes, and how a 4x4 block is approximated by one or two levels.

A plane is 16 bits. Bit k is set if pixel k, in raster order, is in group beta; the top-left pixel
is always in group alpha.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper
from vopcodec.compiler.integers import count_ones

SIDE = 4
PIXELS = SIDE * SIDE
ALL_PIXELS = (1 << PIXELS) - 1
FLAT = 0  # the plane of a block with one level
MAX_DIFFERING_PIXELS = 2

# Each pattern, with the number of quarter turns in which it is stored.
PATTERNS = {
    "aaaa bbbb bbbb bbbb": 4,
    "aaaa aabb bbbb bbbb": 4,
    "aaaa bbaa bbbb bbbb": 4,
    "aaab aabb abbb bbbb": 4,
    "aaab abbb bbbb bbbb": 4,
    "aabb abbb abbb bbbb": 4,
    "aaab aabb aabb abbb": 2,
    "abbb aabb aabb aaab": 2,
    "aaaa aaaa bbbb bbbb": 2,
    "aaaa aaaa abbb abbb": 1,
    "aaab aaab bbbb bbbb": 1,
}


def _turned(pattern: str, turns: int) -> int:
    letters = np.rot90([list(row) for row in pattern.split()], turns).ravel()
    return sum(1 << k for k, letter in enumerate(letters) if letter != letters[0])


STORED_PLANES = np.array(
    [_turned(pattern, turn) for pattern, turns in PATTERNS.items() for turn in range(turns)]
)


@helper
def group_mean(pixels: Array, block: int, members: int) -> float:
    total = 0
    for k in range(PIXELS):
        total += (members >> k & 1) * pixels[block, k]
    return total / max(count_ones(members), 1)


@helper
def group_means(pixels: Array, block: int, plane: int) -> tuple[float, float]:
    return group_mean(pixels, block, plane ^ ALL_PIXELS), group_mean(pixels, block, plane)


@helper
def _split(pixels: Array, block: int, level: float) -> int:
    plane = 0
    for k in range(PIXELS):
        plane |= (pixels[block, k] >= level) << k
    return plane ^ ALL_PIXELS if plane & 1 else plane


@helper
def own_plane(pixels: Array, block: int, threshold: int) -> int:
    """The block's plane if it is an edge block, else FLAT."""
    mean = group_mean(pixels, block, ALL_PIXELS)
    plane = _split(pixels, block, mean)
    if plane == FLAT:
        return FLAT
    alpha, beta = group_means(pixels, block, plane)
    midway = (alpha + beta) / 2
    plane = _split(pixels, block, midway + 0.75 * (midway - mean))
    alpha, beta = group_means(pixels, block, plane)
    smaller_group = min(count_ones(plane), PIXELS - count_ones(plane))
    return FLAT if smaller_group <= 1 or abs(alpha - beta) <= threshold else plane


@helper
def stored_match(pixels: Array, block: int, plane: int) -> int:
    """The index of the stored plane that stands in best for a block's own, or -1 for a mixed block."""
    alpha, beta = group_means(pixels, block, plane)
    best, least_error = -1, np.inf
    for index in range(len(STORED_PLANES)):
        differing = STORED_PLANES[index] ^ plane
        if count_ones(differing) > MAX_DIFFERING_PIXELS:
            continue
        error = 0.0
        for k in range(PIXELS):
            if differing >> k & 1:
                error += abs(pixels[block, k] - (alpha if plane >> k & 1 else beta))
        if error < least_error:
            best, least_error = index, error
    return best

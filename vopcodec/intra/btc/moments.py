"""From a block's pixels to its plane and moments, and from those to its levels.

Blocks are rows of an array. A plane labels each pixel from 0 (darkest) upward, or as OUTSIDE the
object, and such pixels count for nothing.
"""

import numpy as np

from vopcodec.base.arrays import Array, for_kernel
from vopcodec.compiler.decorators import entry, helper
from vopcodec.compiler.integers import clip, divide_nearest

OUTSIDE = 255
UNIT = 16  # moments are integers, in 16ths of a grey level
MEAN, ALPHA, ALPHA_LOW, ALPHA_HIGH = range(4)  # the paper's m, alpha, alpha 2 and alpha 3
MOMENT_COUNT = {2: 2, 3: 2, 4: 4}
DEAD_ZONE_DIVISOR = 1.7  # with three levels, pixels within alpha / 1.7 of the mean take the mean
LOW, MIDDLE, HIGH = range(3)


@helper
def _count(planes: Array, block: int, first: int, last: int) -> int:
    """How many pixels have a label from `first` to `last`."""
    count = 0
    for k in range(planes.shape[1]):
        count += first <= planes[block, k] <= last
    return count


@helper
def _mean(pixels: Array, planes: Array, block: int, first: int, last: int) -> float:
    total = 0
    for k in range(planes.shape[1]):
        if first <= planes[block, k] <= last:
            total += pixels[block, k]
    return total / max(_count(planes, block, first, last), 1)


@helper
def _absolute_moment(pixels: Array, planes: Array, block: int, mean: float) -> float:
    total = 0.0
    for k in range(planes.shape[1]):
        if planes[block, k] != OUTSIDE:
            total += abs(pixels[block, k] - mean)
    return total / _count(planes, block, 0, OUTSIDE - 1)


@helper
def _split(pixels: Array, planes: Array, block: int, label: int, upper_label: int) -> None:
    """Move the pixels of a group that lie above its mean to another group."""
    mean = _mean(pixels, planes, block, label, label)
    for k in range(planes.shape[1]):
        if planes[block, k] == label and pixels[block, k] > mean:
            planes[block, k] = upper_label


@helper
def _split_in_three(pixels: Array, planes: Array, block: int) -> None:
    mean = _mean(pixels, planes, block, 0, 0)
    delta = _absolute_moment(pixels, planes, block, mean) / DEAD_ZONE_DIVISOR
    for k in range(planes.shape[1]):
        if planes[block, k] != OUTSIDE:
            offset = pixels[block, k] - mean
            planes[block, k] = LOW if offset < -delta else HIGH if offset > delta else MIDDLE


@entry
def _classify(pixels: Array, planes: Array, levels: int) -> None:
    for block in range(len(pixels)):
        if levels == 2:
            _split(pixels, planes, block, 0, 1)
        elif levels == 3:
            _split_in_three(pixels, planes, block)
        else:
            _split(pixels, planes, block, 0, 2)
            _split(pixels, planes, block, 0, 1)
            _split(pixels, planes, block, 2, 3)


def blank_planes(inside: Array) -> Array:
    return np.where(inside, np.uint8(0), np.uint8(OUTSIDE))


def classify(pixels: Array, inside: Array, levels: int) -> Array:
    """Each block's own plane."""
    planes = blank_planes(inside)
    _classify(pixels, planes, levels)
    return planes


@helper
def _moment_between(pixels: Array, planes: Array, block: int, first: int, last: int) -> float:
    """The moment that puts two levels at the means of the lower and upper half of these labels.

    For a block's own plane this is exactly the absolute moment of those pixels.
    """
    upper = (first + last + 1) // 2
    rise = _mean(pixels, planes, block, upper, last) - _mean(pixels, planes, block, first, last)
    return 2 * rise * _count(planes, block, upper, last) / max(_count(planes, block, first, last), 1)


@helper
def _fitted_moment_of_three(pixels: Array, planes: Array, block: int, mean: float) -> float:
    """The moment that gives the least squared error with a three-level plane."""
    rise = weight = 0.0
    for label in (LOW, HIGH):
        count = _count(planes, block, label, label)
        if count:
            rise += (label - MIDDLE) * (_mean(pixels, planes, block, label, label) - mean)
            weight += 1 / count
    return 2 * rise / (weight * _count(planes, block, LOW, HIGH)) if weight else 0.0


@entry
def _measure(pixels: Array, planes: Array, levels: int, own_planes: bool, moments: Array) -> None:
    for block in range(len(pixels)):
        mean = moments[block, MEAN] = _mean(pixels, planes, block, 0, levels - 1)
        if levels != 3:
            moments[block, ALPHA] = _moment_between(pixels, planes, block, 0, levels - 1)
        elif own_planes:
            moments[block, ALPHA] = _absolute_moment(pixels, planes, block, mean)
        else:
            moments[block, ALPHA] = _fitted_moment_of_three(pixels, planes, block, mean)
        if levels == 4:
            moments[block, ALPHA_LOW] = _moment_between(pixels, planes, block, 0, 1)
            moments[block, ALPHA_HIGH] = _moment_between(pixels, planes, block, 2, 3)


def measure(pixels: Array, planes: Array, levels: int, *, own_planes: bool) -> Array:
    """Each block's moments, in UNITs but not rounded. They are fitted to planes from a codebook."""
    moments = np.empty((len(pixels), MOMENT_COUNT[levels]))
    _measure(pixels, planes, levels, own_planes, moments)
    return np.maximum(moments, 0) * UNIT


@helper
def _two_levels(mean: int, alpha: int, count: int, below: int, above: int) -> tuple[int, int]:
    """m - K alpha / 2p and m + K alpha / 2q. A group that holds every pixel stays at the mean."""
    low = mean - divide_nearest(count * alpha, 2 * below) if 0 < below < count else mean
    high = mean + divide_nearest(count * alpha, 2 * above) if 0 < above < count else mean
    return low, high


@helper
def _levels(planes: Array, moments: Array, block: int, levels: int) -> tuple[int, int, int, int]:
    p, q = _count(planes, block, 0, 0), _count(planes, block, 1, 1)
    r, s = _count(planes, block, 2, 2), _count(planes, block, 3, 3)
    mean, alpha = moments[block, MEAN], moments[block, ALPHA]
    if levels == 2:
        a, b = _two_levels(mean, alpha, p + q, p, q)
        return a, b, 0, 0
    if levels == 3:
        a, b = _two_levels(mean, alpha, p + q + r, p, r)
        return a, mean, b, 0
    a, b = _two_levels(mean, alpha, p + q + r + s, p + q, r + s)
    lower_pair = _two_levels(a, moments[block, ALPHA_LOW], p + q, p, q)
    upper_pair = _two_levels(b, moments[block, ALPHA_HIGH], r + s, r, s)
    return lower_pair[0], lower_pair[1], upper_pair[0], upper_pair[1]


@entry
def _reconstruct(planes: Array, moments: Array, levels: int, pixels: Array) -> None:
    for block in range(len(planes)):
        values = _levels(planes, moments, block, levels)
        for k in range(planes.shape[1]):
            if planes[block, k] != OUTSIDE:
                pixels[block, k] = clip((values[planes[block, k]] + UNIT // 2) // UNIT, 0, 255)


def reconstruct(planes: Array, moments: Array, levels: int) -> Array:
    pixels = np.zeros_like(planes)
    _reconstruct(planes, for_kernel(moments, np.int64), levels, pixels)
    return pixels

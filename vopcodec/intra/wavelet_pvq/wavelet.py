"""Three levels of Mallat's orthonormal wavelet (the cubic-spline Battle-Lemarie), in integers.

The filter is symmetric, so mirroring the picture at its edges adds no coefficients and no seam.
"""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, inlined

LEVELS = 3
UNIT = 4  # samples and coefficients are integers, in quarters of a grey level
TAP_BITS = 15
# The low-pass filter from its centre outward, cut where it falls below 2**-14. The centre is
# rounded down so that the high-pass filter, whose odd taps are negated, gives 0 on a flat picture.
TAPS = np.array(
    [
        *(25104, 14219, -1645, -3606, 1051, 1378, -563, -589, 285, 269, -143, -127),
        *(72, 62, -36, -30, 18, 15, -9, -8, 5, 4, -2, -2),
    ],
    np.int32,
)
_EVEN, _ODD = range(2)


class Subbands(NamedTuple):
    low: Array
    details: list[Array]  # the coarsest level first; in each: vertical edges, horizontal edges, diagonal


@inlined
def _mirrored(row: int, rows: int) -> int:
    row = abs(row) % (2 * rows - 2)
    return min(row, 2 * rows - 2 - row)


@entry
def _filter_columns(source: Array, target: Array, high_pass_parity: int) -> None:
    rows, columns = source.shape
    for row in range(rows):
        for x in range(columns):
            target[row, x] = TAPS[0] * source[row, x] + (1 << (TAP_BITS - 1))
        for k in range(1, len(TAPS)):
            tap = -TAPS[k] if k % 2 and row % 2 == high_pass_parity else TAPS[k]
            above, below = _mirrored(row - k, rows), _mirrored(row + k, rows)
            for x in range(columns):
                target[row, x] += tap * (source[above, x] + source[below, x])
        for x in range(columns):
            target[row, x] >>= TAP_BITS


def _filter(plane: Array, high_pass_parity: int) -> Array:
    """One level, with low-pass results at even places and high-pass ones at odd places.

    The transform is orthonormal, so the inverse is its transpose, which only swaps the parity.
    """
    for _ in range(2):
        source = np.ascontiguousarray(plane.T, np.int32)
        plane = np.empty_like(source)
        _filter_columns(source, plane, high_pass_parity)
    return plane


def analyse(plane: Array) -> Subbands:
    """The sides must be multiples of 2**LEVELS."""
    details: list[Array] = []
    for _ in range(LEVELS):
        mixed = _filter(plane, _ODD)
        plane, details = mixed[::2, ::2], [mixed[::2, 1::2], mixed[1::2, ::2], mixed[1::2, 1::2], *details]
    return Subbands(plane, details)


def synthesise(subbands: Subbands) -> Array:
    plane = subbands.low
    for level in range(LEVELS):
        mixed = np.empty(np.multiply(plane.shape, 2), np.int32)
        mixed[::2, ::2] = plane
        mixed[::2, 1::2], mixed[1::2, ::2], mixed[1::2, 1::2] = subbands.details[3 * level : 3 * level + 3]
        plane = _filter(mixed, _EVEN)
    return plane

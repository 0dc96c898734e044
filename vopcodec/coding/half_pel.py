"""Bilinear prediction at half-pixel positions, as H.263 and MPEG-4 define it."""

from collections.abc import Callable

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.compiler import inlined
from vopcodec.base.vectors import convert, load_rows


def interpolator(width: int, rows: int) -> Callable[[Array, int, int, int, int], Vector]:
    """Make the kernel function for blocks of one size.

    Its `phase` has bit 0 set for half a pixel to the right, and bit 1 for half a pixel down.
    `rounding` is 1 where halves round down.
    """

    @inlined
    def interpolate(samples: Array, at: int, stride: int, phase: int, rounding: int) -> Vector:
        a = load_rows(samples, at, stride, width, rows)
        if phase == 0:
            return a
        b = load_rows(samples, at + (stride if phase == 2 else 1), stride, width, rows)
        pair = convert(a, np.uint16) + convert(b, np.uint16)
        if phase != 3:
            return convert((pair + 1) >> 1, np.uint8) - ((a ^ b) & rounding)
        c = convert(load_rows(samples, at + stride, stride, width, rows), np.uint16)
        d = convert(load_rows(samples, at + stride + 1, stride, width, rows), np.uint16)
        return convert((pair + c + d + (2 - rounding)) >> 2, np.uint8)

    return interpolate


STRIP_ROWS = 4  # a macroblock goes in strips, which fit the processor's registers
interpolate_block = interpolator(8, 8)
interpolate_strip = interpolator(16, STRIP_ROWS)

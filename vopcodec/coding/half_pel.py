"""Bilinear prediction at half-pixel positions, as H.263 and MPEG-4 define it."""

from collections.abc import Callable

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.vectors import load_rows, mean_rounded_up


@inlined
def mean_of_two(a: Vector, b: Vector, rounding: int) -> Vector:
    """(a + b + 1 - rounding) >> 1 of uint8 vectors."""
    return mean_rounded_up(a, b) - ((a ^ b) & rounding)


@inlined
def mean_of_four(a: Vector, b: Vector, c: Vector, d: Vector, rounding: int) -> Vector:
    """(a + b + c + d + 2 - rounding) >> 2 without leaving 8 bits. Inverted samples round the other way."""
    flip = -rounding
    upper, lower = mean_rounded_up(a ^ flip, b ^ flip), mean_rounded_up(c ^ flip, d ^ flip)
    rounded_twice = ((a ^ b) | (c ^ d)) & (upper ^ lower) & 1
    return (mean_rounded_up(upper, lower) - rounded_twice) ^ flip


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
        if phase != 3:
            return mean_of_two(a, b, rounding)
        c = load_rows(samples, at + stride, stride, width, rows)
        return mean_of_four(a, b, c, load_rows(samples, at + stride + 1, stride, width, rows), rounding)

    return interpolate


STRIP_ROWS = 4  # a macroblock goes in strips, which fit the processor's registers
interpolate_block = interpolator(8, 8)
interpolate_strip = interpolator(16, STRIP_ROWS)

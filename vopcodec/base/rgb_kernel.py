"""8-bit planes whose chroma has half the width, to RGB. `colour.mix_planes` is the twin."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.colour import FRACTION_BITS
from vopcodec.compiler.decorators import entry_on_views, inlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.compiler.vectors import clamp, convert, join, load, reinterpret, row_of, shuffler, store

_PAIRS = 16
_PIXELS = 2 * _PAIRS
Weights = tuple[int, int, int, int]  # of Y, U and V, and what is added

_first_third, _second_third, _last_third = (
    shuffler([byte % 3 * _PIXELS + byte // 3 for byte in range(start, start + _PIXELS)])
    for start in range(0, 3 * _PIXELS, _PIXELS)
)


@inlined
def _channel(pairs: Vector, u: Vector, v: Vector, weights: Weights) -> Vector:
    """A lane of `pairs` holds the two luma samples that share a chroma sample."""
    shared = u * weights[1] + v * weights[2] + weights[3]
    even = clamp((pairs & 255) * weights[0] + shared >> FRACTION_BITS, 0, 255)
    odd = clamp((pairs >> 8) * weights[0] + shared >> FRACTION_BITS, 0, 255)
    return reinterpret(convert(even | odd << 8, np.uint16), np.uint8)


@entry_on_views
def mix_rows(y: Array, u: Array, v: Array, down: int, weights: tuple[Weights, ...], out: Array) -> None:
    """`out` has three bytes a pixel in each row."""
    rows, width = y.shape
    for row in range(rows):
        luma, pixels = row_of(y, row), row_of(out, row)
        blue, red = row_of(u, row >> down), row_of(v, row >> down)
        paired = width & -2 if width >= _PIXELS else 0
        for start in range(0, paired, _PIXELS):
            x = min(start, paired - _PIXELS)
            pairs = convert(reinterpret(load(luma, x, _PIXELS), np.uint16), np.int32)
            cb, cr = (
                convert(load(blue, x >> 1, _PAIRS), np.int32),
                convert(load(red, x >> 1, _PAIRS), np.int32),
            )
            last = _channel(pairs, cb, cr, weights[2])
            first_two = join(_channel(pairs, cb, cr, weights[0]), _channel(pairs, cb, cr, weights[1]))
            channels = join(first_two, join(last, last))
            store(pixels, 3 * x, _first_third(channels))
            store(pixels, 3 * x + _PIXELS, _second_third(channels))
            store(pixels, 3 * x + 2 * _PIXELS, _last_third(channels))
        for x in range(paired, width):
            for channel in range(3):
                of_y, of_u, of_v, offset = weights[channel]
                mixed = wide(luma[x]) * of_y + wide(blue[x >> 1]) * of_u + wide(red[x >> 1]) * of_v + offset
                pixels[3 * x + channel] = clip(mixed >> FRACTION_BITS, 0, 255)

"""Predicting a block's levels from the decoded pixels above it and to its left."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import helper
from vopcodec.compiler.integers import clip, count_ones, divide_nearest
from vopcodec.intra.blocks import occupied
from vopcodec.intra.hc_btc.planes import ALL_PIXELS, PIXELS, SIDE

RIM = 0x111F  # the seven pixels of a block's top row and left column
_MID_GREY = 128


class Canvas(NamedTuple):
    """A picture that is being decoded."""

    coded: Array  # which blocks are not transparent
    pixels: Array
    above: Array  # the paper's U1 to U5, for the current block
    left: Array  # L1 to L4


def blank_canvas(mask: Array) -> Canvas:
    coded = occupied(mask, SIDE)
    pixels = np.zeros(np.multiply(coded.shape, SIDE), np.uint8)
    return Canvas(coded, pixels, np.full(SIDE + 1, _MID_GREY, np.int64), np.full(SIDE, _MID_GREY, np.int64))


@helper
def _mean_of_four(values: Array) -> int:
    return (values[0] + values[1] + values[2] + values[3] + 2) >> 2


@helper
def gather_neighbours(canvas: Canvas, row: int, column: int) -> None:
    """Load U and L. A transparent side takes the other's mean; with both so, the last ones are kept."""
    coded, y, x = canvas.coded, row * SIDE, column * SIDE
    has_above, has_left = coded[row - 1, column], coded[row, column - 1]
    for k in range(SIDE):
        if has_above:
            canvas.above[k] = canvas.pixels[y - 1, x + k]
        if has_left:
            canvas.left[k] = canvas.pixels[y + k, x - 1]
    for k in range(SIDE):
        if has_left and not has_above:
            canvas.above[k] = _mean_of_four(canvas.left)
        if has_above and not has_left:
            canvas.left[k] = _mean_of_four(canvas.above)
    canvas.above[SIDE] = canvas.above[SIDE - 1]
    if column + 1 < coded.shape[1] and coded[row - 1, column + 1]:
        canvas.above[SIDE] = canvas.pixels[y - 1, x + SIDE]


@helper
def predict_flat(canvas: Canvas) -> int:
    total = 0
    for k in range(SIDE):
        total += canvas.above[k] + canvas.left[k]
    return divide_nearest(total, 2 * SIDE)


@helper
def predict_group(canvas: Canvas, members: int) -> int:
    """The mean of the paper's V over a group's pixels in the RIM, of which there must be some."""
    above, left = canvas.above, canvas.left
    twelfths = 6 * (left[0] + above[0]) * (members & 1)
    for j in range(1, SIDE):
        twelfths += 3 * (above[j - 1] + 2 * above[j] + above[j + 1]) * (members >> j & 1)
    for i in range(1, SIDE - 1):
        twelfths += 3 * (left[i - 1] + 2 * left[i] + left[i + 1]) * (members >> SIDE * i & 1)
    twelfths += 4 * (left[2] + 2 * left[3]) * (members >> SIDE * 3 & 1)
    return divide_nearest(twelfths, 12 * count_ones(members & RIM))


@helper
def predict_alpha(canvas: Canvas, plane: int) -> int:
    return predict_group(canvas, plane ^ ALL_PIXELS)


@helper
def paint(canvas: Canvas, row: int, column: int, block: tuple[int, int, int]) -> None:
    """Draw a block, given as its plane and its alpha and beta levels."""
    plane, alpha, beta = block
    for k in range(PIXELS):
        level = beta if plane >> k & 1 else alpha
        canvas.pixels[row * SIDE + k // SIDE, column * SIDE + k % SIDE] = clip(level, 0, 255)

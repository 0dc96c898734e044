"""Taking out specks, spurs and gaps that the tolerance can hide, so that outlines have room to move."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks.canvas import MARGIN
from vopcodec.modern.masks.lossy.sheet import Sheet, all_in_square, all_of_next, may_take, reach_between

_NO_OFFER = -1


def _thin_pixels(labels: Array, stride: int, side: int) -> Array:
    """Flags for the pixels that lie in no square of one id with this side."""
    even_rows = all_of_next(labels[:-1] == labels[1:], 1, side - 1)
    squares = all_of_next(even_rows, stride, side)
    squares &= all_of_next(labels[:-stride] == labels[stride:], stride, side - 1)[: len(squares)]
    reach = (side - 1) * (stride + 1)
    thin = np.zeros(len(labels), bool)
    thin[reach:-reach] = all_in_square(~squares, stride, side)
    return thin


@inlined
def _offer(sheet: Sheet, thin: Array, at: int, reach: int, closing: bool) -> int:
    """The id of a neighbour that could take this pixel over."""
    labels, stride = sheet.canvas.labels, sheet.canvas.stride
    y, x = at // stride - MARGIN, at % stride - MARGIN
    for beside in (at - 1, at + 1, at - stride, at + stride):
        label = wide(labels[beside])
        wanted = label > labels[at] if closing else label != labels[at] and not thin[beside]
        if wanted and reach_between(sheet, label, labels[at]) == reach and may_take(sheet, x, y, label):
            return label
    return _NO_OFFER


@entry
def _absorb(sheet: Sheet, thin: Array, pixels: Array, offers: Array, reach: int, closing: bool) -> None:
    """In rounds, from the edges of thin parts inwards."""
    for _ in range(2 * reach):
        for index, at in enumerate(pixels):
            offers[index] = _offer(sheet, thin, at, reach, closing) if thin[at] else _NO_OFFER
        for index, at in enumerate(pixels):
            if offers[index] != _NO_OFFER:
                sheet.canvas.labels[at], thin[at] = offers[index], False


def remove_thin_parts(sheet: Sheet, reach: int) -> None:
    """Between ids that have this reach. Gaps are closed first, so that thin parts side by side join up."""
    canvas = sheet.canvas
    for closing in (True, False):
        thin = _thin_pixels(canvas.labels, canvas.stride, 2 * reach + 1)
        pixels = np.flatnonzero(thin)
        _absorb(sheet, thin, pixels, np.empty_like(pixels), reach, closing)

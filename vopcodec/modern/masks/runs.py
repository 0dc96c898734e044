"""Binary masks as runs, whose memory follows their outlines and not their boxes.

Runs are the positions on a canvas at which the mask begins and ends, in turn. No run leaves its row.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import INSIDE, Box, Shape
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.integers import trailing_zeros
from vopcodec.modern.masks.canvas import MARGIN, Canvas

NO_RUNS = np.zeros(0, np.int32)
_LANES = 32
_USUAL_COUNT = 4096


@entry
def _list_changes(labels: Array, begin: int, end: int, found: Array) -> int:
    count = 0
    for at in range(begin, end, _LANES):
        changes = v.bitmask(v.load(labels, at, _LANES) != v.load(labels, at - 1, _LANES))
        while changes:
            if count < len(found):
                found[count] = at + trailing_zeros(changes)
            count, changes = count + 1, changes & (changes - 1)
    return count


def runs_on(canvas: Canvas) -> Array:
    """Of the frame in hand, whose ids are 0 and 1."""
    span = MARGIN * canvas.stride, (MARGIN + canvas.height) * canvas.stride
    found = np.empty(_USUAL_COUNT, np.int32)
    while (count := _list_changes(canvas.labels, *span, found)) > len(found):
        found = np.empty(count, np.int32)
    return found[:count].copy()


@entry
def _paint_bytes(plane: Array, runs: Array, value: int) -> None:
    for run in range(0, len(runs), 2):
        for at in range(runs[run], runs[run + 1]):
            plane[at] = value


@entry
def _paint_words(plane: Array, runs: Array, value: int) -> None:
    for run in range(0, len(runs), 2):
        for at in range(runs[run], runs[run + 1]):
            plane[at] = value


def paint(plane: Array, runs: Array, value: int) -> None:
    (_paint_bytes if plane.itemsize == 1 else _paint_words)(plane, runs, value)


def shape_from(runs: Array, stride: int) -> Shape:
    rows, columns = np.divmod(runs, np.int32(stride))
    left, top = int(columns.min()), int(rows[0])
    width, height = int(columns.max()) - left, int(rows[-1]) + 1 - top
    mask = np.zeros(height * width, np.uint8)
    paint(mask, (rows - top) * width + columns - left, INSIDE)
    return Shape(Box(left - MARGIN, top - MARGIN, width, height), mask.reshape(height, width))

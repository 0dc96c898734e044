"""The planes on which one frame's outlines are moved, and the rule that every change must pass."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import wide
from vopcodec.modern.masks.canvas import MARGIN, Canvas, position

_CALM_ROOM = 8  # beyond the tolerance: for an outline that has moved to rejoin one that has not
_LANES = 32


class Past(NamedTuple):
    """The last two label maps as they were given, and as they were coded."""

    source: Array
    older_source: Array
    result: Array
    older_result: Array


class Sheet(NamedTuple):
    canvas: Canvas  # its labels have the outlines to be moved
    reaches: Array  # the tolerance for each id: the background's is the whole, a small object's less
    source: Array  # its margin repeats the frame's edge, so that it brings in no id
    result: Array
    crossings: Array
    past: Past
    calm: Array  # flags for the pixels near which the source has not changed
    steadiness: int  # the weight of flicker against bits; 0 without a past


def all_of_next(flags: Array, step: int, count: int) -> Array:
    """Whether a flag and those that follow it at this step, `count` in all, are set."""
    covered = 1
    while covered < count:
        more = min(covered, count - covered)
        flags, covered = flags[: -more * step] & flags[more * step :], covered + more
    return flags


def all_in_square(flags: Array, stride: int, side: int) -> Array:
    """Whether all flags are set in the square that has each position as its top left corner."""
    return all_of_next(all_of_next(flags, 1, side), stride, side)


def _plane(labels: Array) -> Array:
    plane = np.zeros(np.add(labels.shape, 2 * MARGIN), np.uint16)
    plane[MARGIN:-MARGIN, MARGIN:-MARGIN] = labels
    return plane.ravel()


def new_sheet(source: Array, reaches: Array, past: Past | None) -> Sheet:
    height, width = source.shape
    labels, stride = _plane(source), width + 2 * MARGIN
    walked, calm = np.zeros(len(labels), np.uint8), np.zeros(len(labels), bool)
    planes = Past(labels, labels, labels, labels) if past is None else Past(*map(_plane, past))
    if past is not None:
        reach = int(reaches[0]) + _CALM_ROOM
        corner = reach * (stride + 1)
        calm[corner:-corner] = all_in_square(labels == planes.source, stride, 2 * reach + 1)
    canvas = Canvas(
        width, height, stride, labels, labels, walked, walked, walked, walked
    )  # it needs no shades
    edged = np.pad(source.astype(np.uint16), MARGIN, "edge").ravel()
    result, crossings = np.empty_like(labels), np.zeros(len(labels), np.int8)
    return Sheet(canvas, reaches, edged, result, crossings, planes, calm, 0)


@inlined
def is_in_frame(sheet: Sheet, x: int, y: int) -> bool:
    return 0 <= x < sheet.canvas.width and 0 <= y < sheet.canvas.height


@inlined
def reach_between(sheet: Sheet, first: int, second: int) -> int:
    return wide(min(sheet.reaches[first], sheet.reaches[second]))


@inlined
def may_take(sheet: Sheet, x: int, y: int, label: int) -> bool:
    """Whether the source has this id within the tolerance of the pixel. Outside the frame all stays 0."""
    canvas = sheet.canvas
    if not is_in_frame(sheet, x, y):
        return label == 0
    own = sheet.source[position(canvas, x, y)]
    if own == label:
        return True
    found, reach = 0, reach_between(sheet, own, label)
    for row in range(y - reach, y + reach + 1):
        found |= v.bitmask(v.load(sheet.source, position(canvas, x - reach, row), _LANES) == label)
    return found & (2 << 2 * reach) - 1 != 0

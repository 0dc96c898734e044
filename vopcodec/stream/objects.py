"""Find the objects in a label mask, in one pass however many there are."""

import threading
from collections.abc import Iterable

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.compiler import entry, helper, inlined
from vopcodec.base.integers import trailing_zeros
from vopcodec.base.limits import MAX_OBJECT_ID
from vopcodec.base.vectors import bitmask, load
from vopcodec.base.vop import INSIDE, Box, Shape, Vop
from vopcodec.stream.compose import clip_to_frame

_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)  # the last two are one past the object, so 0 means "not seen"
_LANES = 32
_scratch = threading.local()


@inlined
def _note_run(bounds: Array, found: Array, count: int, label: int, run: tuple[int, int, int]) -> int:
    y, start, end = run
    if label == 0:
        return count
    if bounds[label, _RIGHT] == 0:
        bounds[label, _LEFT], bounds[label, _TOP], found[count] = start, y, label
        count += 1
    bounds[label, _LEFT], bounds[label, _RIGHT] = (
        min(bounds[label, _LEFT], start),
        max(bounds[label, _RIGHT], end),
    )
    bounds[label, _BOTTOM] = y + 1
    return count


@helper
def _find(labels: Array, bounds: Array, found: Array) -> int:
    height, width = labels.shape
    count = 0
    for y in range(height):
        start = 0
        for x in range(1, width, _LANES):
            if width > _LANES:
                first = min(x, width - _LANES)  # the last stretch overlaps the one before
                at = y * width + first
                changes = bitmask(load(labels, at, _LANES) != load(labels, at - 1, _LANES)) >> (x - first)
            else:
                changes = (1 << (width - 1)) - 1
            while changes:
                end = x + trailing_zeros(changes)
                count = _note_run(bounds, found, count, labels[y, start], (y, start, end))
                start, changes = end, changes & (changes - 1)
        count = _note_run(bounds, found, count, labels[y, start], (y, start, width))
    return count


@entry
def _find_in_bytes(labels: Array, bounds: Array, found: Array) -> int:
    return _find(labels, bounds, found)


@entry
def _find_in_words(labels: Array, bounds: Array, found: Array) -> int:
    return _find(labels, bounds, found)


def find_boxes(labels: Array) -> dict[int, Box]:
    """The tight box of each non-zero id in a contiguous uint8 or uint16 mask."""
    if not hasattr(_scratch, "bounds"):
        _scratch.bounds, _scratch.found = (
            np.zeros((MAX_OBJECT_ID + 1, 4), np.int32),
            np.empty(MAX_OBJECT_ID, np.intp),
        )
    find = _find_in_bytes if labels.dtype == np.uint8 else _find_in_words
    bounds, found = _scratch.bounds, _scratch.found
    del _scratch.bounds  # an interrupted call must not leave its marks for the next
    ids = found[: find(labels, bounds, found)]
    corners = bounds[ids].tolist()
    bounds[ids] = 0
    _scratch.bounds = bounds
    return {
        label: Box(x, y, right - x, bottom - y)
        for label, (x, y, right, bottom) in zip(ids.tolist(), corners, strict=True)
    }


def shape_of(labels: Array, label: int, box: Box) -> Shape:
    mask = (labels[box.top : box.top + box.height, box.left : box.left + box.width] == label).view(np.uint8)
    return Shape(box, np.negative(mask, out=mask))


def whole_frame(width: int, height: int) -> Shape:
    return Shape(Box(0, 0, width, height), np.full((height, width), INSIDE, np.uint8))


def remainder(width: int, height: int, objects: Iterable[Shape | Vop]) -> Shape | None:
    """What these objects leave of the frame."""
    free = np.full((height, width), INSIDE, np.uint8)
    for covered in objects:
        in_frame, in_box = clip_to_frame(covered.box, free.shape)
        free[in_frame] &= ~covered.mask[in_box]
    box = find_boxes(free).get(INSIDE)
    return None if box is None else shape_of(free, INSIDE, box)

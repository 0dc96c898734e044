"""Find the objects in a label mask, in one pass however many there are."""

import threading
from collections.abc import Iterable

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.limits import MAX_LABEL
from vopcodec.base.vop import INSIDE, Box, Shape, Vop
from vopcodec.compiler.decorators import entry, entry_on_views, helper, inlined
from vopcodec.compiler.integers import trailing_zeros
from vopcodec.compiler.vectors import bitmask, load, row_of, splat, store, where
from vopcodec.stream.windows import clip_to_frame

_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)  # the last two are one past the object, so 0 means "not seen"
_ID = 4  # the column after those in the list of what was found
_LANES = 32
_scratch = threading.local()


@inlined
def _note_run(bounds: Array, found: Array, count: int, label: int, run: tuple[int, int, int]) -> int:
    y, start, end = run
    if label == 0:
        return count
    if bounds[label, _RIGHT] == 0:
        bounds[label, _LEFT], bounds[label, _TOP], found[count, _ID] = start, y, label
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
    for k in range(count):
        for side in range(_ID):
            found[k, side], bounds[found[k, _ID], side] = bounds[found[k, _ID], side], 0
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
            np.zeros((MAX_LABEL + 1, 4), np.int32),
            np.empty((MAX_LABEL, _ID + 1), np.int32),
        )
    find = _find_in_bytes if labels.dtype == np.uint8 else _find_in_words
    bounds, found = _scratch.bounds, _scratch.found
    del _scratch.bounds  # an interrupted call must not leave its marks for the next
    listed = found[: find(labels, bounds, found)].tolist()
    _scratch.bounds = bounds
    return {label: Box(x, y, right - x, bottom - y) for x, y, right, bottom, label in listed}


@entry_on_views
def _mark(window: Array, label: int, mask: Array) -> None:
    for y in range(len(mask)):
        ids, marks = row_of(window, y), row_of(mask, y)
        for stretch in range(0, len(marks), _LANES):
            x = min(stretch, len(marks) - _LANES)
            store(marks, x, where(load(ids, x, _LANES) == label, splat(INSIDE, np.uint8, _LANES), 0))


def shape_of(labels: Array, label: int, box: Box) -> Shape:
    window = labels[box.top : box.top + box.height, box.left : box.left + box.width]
    if labels.itemsize > 1 or box.width < _LANES:
        return Shape(box, np.negative((window == label).view(np.uint8)))
    mask = np.empty(window.shape, np.uint8)
    _mark(window, label, mask)
    return Shape(box, mask)


def run_lengths(labels: Array) -> tuple[Array, Array]:
    """The value and the length of each run, in raster order."""
    flat = labels.reshape(-1)
    starts = np.concatenate(([0], np.flatnonzero(flat[1:] != flat[:-1]) + 1))
    return flat[starts], np.diff(starts, append=flat.size)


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

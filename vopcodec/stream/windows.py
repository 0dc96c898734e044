"""Where a box lies in a plane of the frame, and copying it there."""

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Box
from vopcodec.compiler.decorators import entry_on_views
from vopcodec.compiler.vectors import load, row_of, store, where

Window = tuple[slice, slice]
_LANES = 16


def clip_to_frame(box: Box, frame_shape: tuple[int, ...]) -> tuple[Window, Window]:
    """The part of the box that is in the frame, as an index into each of the two."""
    top, left = max(box.top, 0), max(box.left, 0)
    bottom = max(top, min(box.top + box.height, frame_shape[0]))
    right = max(left, min(box.left + box.width, frame_shape[1]))
    in_box = (slice(top - box.top, bottom - box.top), slice(left - box.left, right - box.left))
    return (slice(top, bottom), slice(left, right)), in_box


@entry_on_views
def paste(plane: Array, left: int, top: int, values: Array, mask: Array) -> None:
    """Copy a box's bytes where its mask is not zero, as far as they are in the plane."""
    start, end = max(0, -left), min(mask.shape[1], values.shape[1], plane.shape[1] - left)
    for y in range(max(0, -top), min(mask.shape[0], plane.shape[0] - top)):
        target, source, inside = row_of(plane, top + y), row_of(values, y), row_of(mask, y)
        if end - start < _LANES:
            for x in range(start, end):
                target[left + x] = source[x] if inside[x] else target[left + x]
            continue
        for stretch in range(start, end, _LANES):
            x = min(stretch, end - _LANES)  # the last one overlaps the one before
            under = load(target, left + x, _LANES)
            store(target, left + x, where(load(inside, x, _LANES) != 0, load(source, x, _LANES), under))

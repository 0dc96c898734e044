"""Move a sheet's objects to where an edit has put them, and cut off what leaves its window."""

from dataclasses import replace

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import Layers
from vopcodec.base.layers import LazyLayers, tight_shape
from vopcodec.base.vop import Box, Shape, Vop, VopRecord
from vopcodec.stream.kept import Kept, shifts_of
from vopcodec.stream.sheet import Placement
from vopcodec.stream.windows import Window, clip_to_frame


def moved(place: Placement, shift: tuple[int, int], frame_size: tuple[int, int]) -> Placement:
    """Further, and into a frame of this size."""
    (across, down), (left, top, width, height) = shift, place.window
    rows, columns = clip_to_frame(Box(left + across, top + down, width, height), frame_size[::-1])[0]
    window = Box(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
    return Placement(place.across + across, place.down + down, window if all(window[2:]) else Box(0, 0, 0, 0))


def _in_window(box: Box, place: Placement) -> Window:
    """The part of a box that shows once it is moved, as an index into the box."""
    left, top, width, height = place.window
    from_window = box._replace(left=box.left + place.across - left, top=box.top + place.down - top)
    return clip_to_frame(from_window, (height, width))[1]


def _placed_shape(shape: Shape, place: Placement) -> Shape | None:
    rows, columns = _in_window(shape.box, place)
    left, top = shape.box.left + place.across + columns.start, shape.box.top + place.down + rows.start
    return tight_shape(shape.mask[rows, columns], left, top)


def placed_layers(layers: Layers, place: Placement) -> Layers:
    def placed(key: int) -> Shape:
        shape = _placed_shape(layers[key], place)
        assert shape is not None
        return shape

    return LazyLayers((key for key in layers if _placed_shape(layers[key], place) is not None), placed)


def placed_record(record: VopRecord, place: Placement | None) -> VopRecord:
    if place is None or record.box is None:
        return record
    box, detail = record.box, record.detail
    if detail is not None and detail.blocks is not None:
        blocks = detail.blocks.copy()
        blocks["left"] += place.across
        blocks["top"] += place.down
        detail = detail._replace(blocks=blocks)
    return replace(
        record, box=box._replace(left=box.left + place.across, top=box.top + place.down), detail=detail
    )


def cell_sums(values: Array, shifts: tuple[int, int]) -> Array:
    """Of the pixels that each sample of a plane stands for."""
    sums = values.astype(np.int64)
    for axis, shift in enumerate(shifts):
        sums = np.add.reduceat(sums, np.arange(0, sums.shape[axis], 1 << shift), axis)
    return sums


def _nudged(plane: Array, mask: Array, lead: tuple[tuple[int, int], ...]) -> Array:
    """A plane moved by a pixel. A sample of chroma becomes the mean of what its object's pixels had."""
    shifts = down, across = shifts_of(plane, mask)
    if not (down or across):
        return np.pad(plane, lead)
    full = plane.repeat(1 << down, 0).repeat(1 << across, 1)[: mask.shape[0], : mask.shape[1]]
    counts = np.maximum(1, cell_sums(np.pad(mask != 0, lead), shifts))
    sums = cell_sums(np.pad(np.where(mask, full, 0), lead), shifts)
    return ((sums + counts // 2) // counts).astype(plane.dtype)


def placed_vop(kept: Kept, place: Placement) -> Vop:
    box, whole_mask, planes = kept()
    mask, shown = np.zeros(whole_mask.shape, np.uint8), _in_window(box, place)
    mask[shown] = whole_mask[shown]
    odd_x, odd_y = place.across % 2, place.down % 2
    if odd_x or odd_y:  # a box must start on a whole sample of chroma
        lead = ((odd_y, 0), (odd_x, 0))
        planes, mask = tuple(_nudged(plane, mask, lead) for plane in planes), np.pad(mask, lead)
    left, top = box.left + place.across - odd_x, box.top + place.down - odd_y
    return Vop(Box(left, top, box.width + odd_x, box.height + odd_y), mask, planes)

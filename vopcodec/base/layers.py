"""Between label maps, dense masks and layers."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.clip import WIDE_DTYPES, Layers
from vopcodec.base.vop import Box, Shape


class LazyLayers(Mapping[int, Shape]):
    """Layers that are made when asked for, so that only one box is in memory at a time."""

    def __init__(self, ids: Iterable[int], make: Callable[[int], Shape]) -> None:
        self._ids, self._make = dict.fromkeys(ids), make

    def __getitem__(self, key: int) -> Shape:
        if key not in self._ids:
            raise KeyError(key)
        return self._make(key)

    def __contains__(self, key: object) -> bool:
        return key in self._ids

    def __iter__(self) -> Iterator[int]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._ids)


def dtype_for(largest_id: int) -> str:
    """The narrowest type of label map that holds this id."""
    return next(dtype for dtype in ("uint8", "uint16", *WIDE_DTYPES) if largest_id <= np.iinfo(dtype).max)


def window_of(box: Box) -> tuple[slice, slice]:
    """The index of a box that lies within the frame."""
    return slice(box.top, box.top + box.height), slice(box.left, box.left + box.width)


def tight_shape(inside: Array, left: int = 0, top: int = 0) -> Shape | None:
    """The non-zero pixels of an array whose corner is at (left, top); None if there are none."""
    rows = np.flatnonzero(inside.any(axis=1))
    if not len(rows):
        return None
    band = inside[rows[0] : rows[-1] + 1]
    columns = np.flatnonzero(band.any(axis=0))
    mask = np.negative(np.not_equal(band[:, columns[0] : columns[-1] + 1], 0, order="C").view(np.uint8))
    return Shape(Box(left + int(columns[0]), top + int(rows[0]), mask.shape[1], mask.shape[0]), mask)


def dense_mask(shape: Shape | None, width: int, height: int) -> Array:
    """A layer as bool (rows, columns)."""
    inside = np.zeros((height, width), bool)
    if shape is not None:
        inside[window_of(shape.box)] = shape.mask
    return inside


def union_of(shapes: Iterable[Shape], width: int, height: int) -> Array:
    """A mask of the frame's size."""
    inside = np.zeros((height, width), np.uint8)
    for box, mask in shapes:
        inside[window_of(box)] |= mask
    return inside


def flatten(layers: Layers, labels: Array) -> int:
    """Draw onto a label map of zeros, the higher id on top. Gives how many pixels of objects that hides."""
    hidden = 0
    for label in sorted(layers):
        box, mask = layers[label]
        window, inside = labels[window_of(box)], mask != 0
        hidden += int(np.count_nonzero(window[inside]))
        window[inside] = label
    return hidden

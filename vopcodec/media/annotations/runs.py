"""A mask as its edges: the places where it turns on and off, counting pixels down each column in turn.

That is the order of COCO's run lengths, and takes memory only for the outline.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.base.vop import Box, Shape

Edges: TypeAlias = Array  # int32, rising, and even in number
NO_EDGES = np.zeros(0, np.int32)

# In COCO's short form a character holds five bits of a count, and one that says if more follow.
_BITS, _PAYLOAD, _NEGATIVE, _MORE = 5, 0x1F, 0x10, 0x20
_MOST_CHARACTERS = 7


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    @property
    def pixels(self) -> int:
        return self.width * self.height


def unpack_counts(text: str) -> Array:
    """Run lengths from COCO's short form, which pycocotools only turns into whole frames, unchecked."""
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8).astype(np.int64) - ord("0")
    ends = np.flatnonzero(codes & _MORE == 0)
    lengths = np.diff(ends, prepend=-1)
    is_whole = len(ends) and ends[-1] == len(codes) - 1 and lengths.max() <= _MOST_CHARACTERS
    if not is_whole or codes.min() < 0 or codes.max() >= 2 * _MORE:
        raise VopError(
            f"{text!r:.30} is not COCO's short form of run lengths, or is cut short; "
            "write what pycocotools' encode gives, after .decode()"
        )
    starts = ends - lengths + 1
    shifts = _BITS * (np.arange(len(codes)) - starts.repeat(lengths))
    counts = np.add.reduceat((codes & _PAYLOAD) << shifts, starts)
    counts -= (codes[ends] & _NEGATIVE != 0) << _BITS * lengths
    for first in (1, 2):  # from the fourth on, each is relative to the one two before
        counts[first::2] = counts[first::2].cumsum()
    return counts


def pack_counts(counts: Array, size: Size) -> str:
    from pycocotools import mask

    runs = {"size": [size.height, size.width], "counts": counts.tolist()}
    return str(mask.frPyObjects(runs, size.height, size.width)["counts"].decode())


def _without_pairs(places: Array) -> Edges:
    """Two edges in one place cancel."""
    if not (places[1:] == places[:-1]).any():
        return places.astype(np.int32)
    distinct, repeats = np.unique(places, return_counts=True)
    return distinct[repeats % 2 == 1].astype(np.int32)


def edges_of_counts(counts: Array, size: Size) -> Edges:
    if counts.min(initial=0) < 0:
        raise VopError(f"it has a run length of {counts.min()}; export the masks again")
    if counts.sum() != size.pixels:
        raise VopError(
            f"its run lengths add up to {counts.sum()}, not to the {size.pixels} pixels of {size}; "
            "check the size, and export the masks again"
        )
    return _without_pairs(counts.cumsum()[: len(counts) // 2 * 2])


def run_ends(edges: Edges, size: Size) -> Array:
    return edges if len(edges) and edges[-1] == size.pixels else np.append(edges, size.pixels)


def edges_of_polygons(polygons: Sequence[Sequence[float]], size: Size) -> Edges:
    """The pixels that pycocotools gives to polygons, each as x, y, x, y..."""
    from pycocotools import mask

    with_area = [list(polygon) for polygon in polygons if len(polygon) >= 6]
    if not with_area:
        return NO_EDGES
    runs = mask.merge(mask.frPyObjects(with_area, size.height, size.width))
    return edges_of_counts(unpack_counts(runs["counts"].decode()), size)


def edges_of_shape(shape: Shape | None, size: Size) -> Edges:
    if shape is None:
        return NO_EDGES
    box = shape.box
    padded = np.zeros((box.width, box.height + 2), bool)
    padded[:, 1:-1] = shape.mask.T
    columns, rows = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), box.height + 1)
    return _without_pairs((columns + box.left) * size.height + rows + box.top)


def edges_of_labels(labels: Array) -> dict[int, Edges]:
    """The objects of a label map, in one pass however many they are."""
    flat = labels.ravel("F")
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
    order = np.argsort(flat[starts], kind="stable")
    runs = np.stack([starts, np.append(starts[1:], flat.size)], axis=1).astype(np.int32)[order]
    ids, firsts = np.unique(flat[starts][order], return_index=True)
    return {int(id): own.ravel() for id, own in zip(ids, np.split(runs, firsts[1:]), strict=True) if id}


def union(parts: Sequence[Edges]) -> Edges:
    runs = np.concatenate(parts).reshape(-1, 2)
    starts, stops = np.sort(runs[:, 0]), np.sort(runs[:, 1])
    gaps = np.flatnonzero(starts[1:] > stops[:-1])
    return np.sort(np.concatenate([starts[:1], stops[gaps], starts[gaps + 1], stops[-1:]]))


def area_of(edges: Edges) -> int:
    return int((edges[1::2] - edges[::2]).sum())


def box_of(edges: Edges, size: Size) -> Box:
    """All zeros for an empty mask, as in pycocotools."""
    if not len(edges):
        return Box(0, 0, 0, 0)
    first_columns, tops = np.divmod(edges[::2], size.height)
    last_columns, bottoms = np.divmod(edges[1::2] - 1, size.height)
    wraps = (first_columns != last_columns).any()
    top, bottom = (0, size.height - 1) if wraps else (int(tops.min()), int(bottoms.max()))
    left, right = int(first_columns[0]), int(last_columns[-1])
    return Box(left, top, right - left + 1, bottom - top + 1)


def shape_of(edges: Edges, size: Size) -> Shape:
    box = box_of(edges, size)
    columns, rows = np.divmod(edges[::2], size.height)
    starts = (columns - box.left) * box.height + rows - box.top
    in_box = np.stack([starts, starts + edges[1::2] - edges[::2]], axis=1).ravel()
    values = np.resize(np.array([0, 255], np.uint8), len(in_box) + 1)
    flat = values.repeat(np.diff(in_box, prepend=0, append=box.width * box.height))
    return Shape(box, np.ascontiguousarray(flat.reshape(box.width, box.height).T))

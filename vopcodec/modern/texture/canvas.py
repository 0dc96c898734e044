"""A VOP's planes with a margin around them, and what later VOPs need to know of it."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Box, Shape, Vop
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.integers import count_ones
from vopcodec.modern.texture.padding import RINGS, pad_plane
from vopcodec.modern.texture.records import span_of
from vopcodec.modern.texture.state import BLOCK, CELL, MARGIN, MAX_PLANES, MAX_REFERENCES, PLANE, TILE, TREE

_SPARE_ROWS = 2  # vector loads may run past a row's end
_LANES = np.arange(TREE, dtype=np.uint8)


@entry
def _count_samples(mask: Array, counts: Array) -> tuple[int, int]:
    """Count the object's samples in each tile, and give their mean position in quarter samples."""
    total = across = down = 0
    for y in range(MARGIN, len(mask) - MARGIN):
        for x in range(MARGIN, mask.shape[1] - MARGIN, TREE):
            row = v.load(mask, y * mask.shape[1] + x, TREE)
            inside = v.bitmask(row != 0)
            for tile in range(TREE // TILE):
                counts[y // TILE, x // TILE + tile] += count_ones((inside >> (TILE * tile)) & 0xFF)
            count = count_ones(inside)
            across += count * x + v.total(row & v.load(_LANES, 0, TREE))
            total, down = total + count, down + count * y
    return 4 * across // total, 4 * down // total


class Outline:
    """The place of a VOP's canvas in the frame, and its masks at full and half size."""

    def __init__(self, shape: Shape) -> None:
        left, top, width, height = map(int, shape.box)
        odd_x, odd_y = left & 1, top & 1
        self.box = Box(left - odd_x, top - odd_y, (width + odd_x + 1) & ~1, (height + odd_y + 1) & ~1)
        self.columns = -(-self.box.width // TREE) * TREE + 2 * MARGIN
        self.rows = -(-self.box.height // TREE) * TREE + 2 * MARGIN
        luma, chroma = self.masks = self.new_plane(0), self.new_plane(1)
        self.window(luma, 0)[odd_y : odd_y + height, odd_x : odd_x + width] = shape.mask
        inside = self.window(luma, 0)
        pairs = inside[::2] | inside[1::2]
        self.window(chroma, 1)[...] = pairs[:, ::2] | pairs[:, 1::2]
        self.mask_addresses = [span_of(mask)[0] for mask in self.masks]
        self.counts = np.zeros((self.rows // TILE, self.columns // TILE), np.int64)  # samples in each tile
        x, y = _count_samples(luma, self.counts)
        self.centre = 4 * (self.box.left - MARGIN) + x, 4 * (self.box.top - MARGIN) + y

    def new_plane(self, shift: int, dtype: type = np.uint8) -> Array:
        return np.zeros(((self.rows >> shift) + _SPARE_ROWS, self.columns >> shift), dtype)

    def window(self, plane: Array, shift: int) -> Array:
        """The part of a plane that the box covers."""
        margin = MARGIN >> shift
        return plane[
            margin : margin + (self.box.height >> shift), margin : margin + (self.box.width >> shift)
        ]

    def describe(self, planes: list[Array], shifts: tuple[int, ...]) -> Array:
        """The planes as records for kernels."""
        left, top = self.box.left - MARGIN, self.box.top - MARGIN
        records = [
            (*span_of(plane), self.columns >> shift, self.rows >> shift, left >> shift, top >> shift)
            for plane, shift in zip(planes, shifts, strict=True)
        ]
        return np.array(records + records[:1] * (MAX_PLANES - len(records)), PLANE)


class Canvas:
    """The samples of one VOP. `time` counts the VOPs of the group in display order."""

    def __init__(self, outline: Outline, shifts: tuple[int, ...], time: int) -> None:
        self.outline, self.shifts, self.time = outline, shifts, time
        self.planes = [outline.new_plane(shift) for shift in shifts]
        self.records = outline.describe(self.planes, shifts)
        self.mask_records = self.records.copy()
        self.mask_records["address"][: len(shifts)] = [outline.mask_addresses[shift] for shift in shifts]

    def cut_from(self, frame: tuple[Array, ...]) -> None:
        left, top, width, height = self.outline.box
        for plane, whole, shift in zip(self.planes, frame, self.shifts, strict=True):
            part = whole[top >> shift : (top + height) >> shift, left >> shift : (left + width) >> shift]
            self.outline.window(plane, shift)[: part.shape[0], : part.shape[1]] = part

    def pad(self, rings: int = RINGS) -> None:
        for plane, shift in zip(self.planes, self.shifts, strict=True):
            ages = self.outline.masks[shift].flatten()
            pad_plane(plane.ravel(), ages, plane.shape[1], self.outline.rows >> shift, MARGIN >> shift, rings)

    def as_vop(self) -> Vop:
        window = self.outline.window
        planes = tuple(map(window, self.planes, self.shifts))
        return Vop(self.outline.box, window(self.outline.masks[0], 0), planes)


class CodedCanvas(Canvas):
    """A decoded VOP, with the block that covers each cell and the distances of its references."""

    def __init__(self, outline: Outline, shifts: tuple[int, ...], time: int) -> None:
        super().__init__(outline, shifts, time)
        self.cells = np.zeros((outline.rows // CELL + 1, outline.columns // CELL), BLOCK)
        self.cell_span = span_of(self.cells)
        self.distances = [0] * MAX_REFERENCES
        self.order = 0  # in coding order

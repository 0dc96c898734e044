"""A VOP's shape on its canvas, and a way to keep what covers the canvas at the cost of the object alone."""

import functools
import weakref
from collections.abc import Callable

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Box, Shape
from vopcodec.compiler import vectors as v
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.integers import count_ones
from vopcodec.modern.texture.geometry import LANE_NUMBERS, LANES, MARGIN, TILE, TREE
from vopcodec.modern.texture.motion import QUARTER_STEP, packed

_SPARE_ROWS = 2  # vector loads may run past a row's end
_SPARSE_SHARE, _SPARSE_TREES = 1 / 8, 64  # a canvas of more trees is sparse if the object is in fewer of them
_HUGE_SAMPLES = 1 << 22  # from here on, memory counts for more than time
_COLUMN_NUMBERS = LANE_NUMBERS.astype(np.uint8)
_even_lanes, _odd_lanes = (v.shuffler(range(first, TREE, 2)) for first in range(2))


@entry
def _survey(luma: Array, chroma: Array, counts: Array) -> tuple[int, int]:
    """Halve a mask and count its samples in each tile. Gives their mean position in quarter samples."""
    total = across = down = 0
    for y in range(MARGIN, TILE * len(counts) - MARGIN):
        for x in range(MARGIN, luma.shape[1] - MARGIN, TREE):
            row = v.load(luma, y * luma.shape[1] + x, TREE)
            inside, half = v.bitmask(row != 0), (y >> 1) * chroma.shape[1] + (x >> 1)
            if inside:
                v.store(chroma, half, v.load(chroma, half, LANES) | _even_lanes(row) | _odd_lanes(row))
                for tile in range(TREE // TILE):
                    counts[y // TILE, x // TILE + tile] += count_ones((inside >> (TILE * tile)) & 0xFF)
                count = count_ones(inside)
                across += count * x + v.total(row & v.load(_COLUMN_NUMBERS, 0, TREE))
                total, down = total + count, down + count * y
    return 4 * across // total, 4 * down // total


def _bytes_of(bits: Array) -> Array:
    mask = np.unpackbits(bits, axis=1)
    return np.negative(mask, out=mask)


def per_tree(tiles: Array) -> Array:
    """Sum an array of tiles over each tree."""
    across = TREE // TILE
    return tiles.reshape(-1, across, tiles.shape[1] // across, across).sum(axis=(1, 3))


class Outline:
    def __init__(self, shape: Shape) -> None:
        left, top, width, height = map(int, shape.box)
        odd_x, odd_y = left & 1, top & 1
        self.box = Box(left - odd_x, top - odd_y, (width + odd_x + 1) & ~1, (height + odd_y + 1) & ~1)
        self.left, self.top = self.box.left - MARGIN, self.box.top - MARGIN  # the canvas in the frame
        self.columns = -(-self.box.width // TREE) * TREE + 2 * MARGIN
        self.rows = -(-self.box.height // TREE) * TREE + 2 * MARGIN
        luma, chroma, counts = (
            self.new_grid(1, np.uint8),
            self.new_grid(2, np.uint8),
            self.new_grid(TILE, int),
        )
        self.window(luma)[odd_y : odd_y + height, odd_x : odd_x + width] = shape.mask
        x, y = _survey(luma, chroma, counts)
        self.centre = 4 * self.left + x, 4 * self.top + y
        self.samples, self.tiles = int(counts.sum()), int(np.count_nonzero(counts))
        self._trees = None
        if self.rows * self.columns > _SPARSE_TREES * TREE**2 and self.tiles < _SPARSE_SHARE * counts.size:
            trees = per_tree(counts)
            self._trees = np.nonzero(trees) if np.count_nonzero(trees) < _SPARSE_SHARE * trees.size else None
        self.is_huge = self.samples > _HUGE_SAMPLES and not self.is_sparse
        keep = functools.partial(np.packbits, axis=1) if self.is_huge else self.pack
        self._masks, self._counts = (keep(luma), keep(chroma)), self.pack(counts)

    @property
    def is_sparse(self) -> bool:
        return self._trees is not None

    def masks(self) -> tuple[Array, Array]:
        """At full size, and at half."""
        restore = _bytes_of if self.is_huge else self.unpack
        return restore(self._masks[0]), restore(self._masks[1])

    def counts(self) -> Array:
        """The object's samples in each tile."""
        return self.unpack(self._counts)

    def drift_to(self, other: "Outline", reference: int) -> int:
        """The motion from this shape's centre to the other's."""
        across, down = other.centre[0] - self.centre[0], other.centre[1] - self.centre[1]
        return packed(reference, QUARTER_STEP * across, QUARTER_STEP * down)

    def new_grid(self, side: int, dtype: type | np.dtype) -> Array:
        """Zeros, one for each square of luma samples."""
        return np.zeros((self.rows // side + _SPARE_ROWS * (side <= 2), self.columns // side), dtype)

    def window(self, grid: Array) -> Array:
        """The part of a plane that the box covers."""
        side = self.columns // grid.shape[1]
        margin = MARGIN // side
        return grid[margin : margin + self.box.height // side, margin : margin + self.box.width // side]

    def _by_tree(self, grid: Array) -> Array:
        across = TREE * grid.shape[1] // self.columns
        shape = self.rows // TREE, across, self.columns // TREE, across
        return grid[: shape[0] * across].reshape(shape).swapaxes(1, 2)

    def pack(self, grid: Array) -> Array:
        """A grid as it is, or if the object is sparse, only the trees that it is in."""
        return grid if self._trees is None else self._by_tree(grid)[self._trees]

    def unpack(self, kept: Array, elsewhere: int = 0) -> Array:
        if self._trees is None:
            return kept
        grid = self.new_grid(TREE // kept.shape[-1], kept.dtype)
        if elsewhere:
            grid.fill(elsewhere)
        self._by_tree(grid)[self._trees] = kept
        return grid


class Outliner:
    """Gives each shape's outline. Whole frames come as one shape again and again, and share theirs."""

    def __init__(self) -> None:
        self._mask: Callable[[], Array | None] = lambda: None
        self._box: Box | None = None

    def __call__(self, shape: Shape) -> Outline:
        if shape.mask is not self._mask() or shape.box != self._box:
            self._mask, self._box, self._outline = weakref.ref(shape.mask), shape.box, Outline(shape)
        return self._outline

"""The record that holds one macroblock of a coded VOP, and the grid of them.

Nothing in it is predicted: vectors and levels are the values that reconstruction uses.
"""

from typing import Any, TypeAlias

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import inlined

Macroblock: TypeAlias = Any  # a MACROBLOCK record, which kernels pass by reference

SIZE = 16
# Blocks 0 to 3 are luma, 4 and 5 chroma, 6 to 9 alpha. Sets of blocks are bit masks.
CB, CR, FIRST_ALPHA, BLOCKS = 4, 5, 6, 10
LUMA_BLOCKS, ALPHA_BLOCKS = 0b1111, 0b1111_00_0000
NO_PARTNER = -1

ONE_VECTOR, FOUR_VECTORS, INTRA = range(3)

MACROBLOCK = np.dtype(
    [
        # The block map, which follows from the decoded mask.
        ("pixels", "i8", BLOCKS),  # each block's mask, as in coding.boundary
        ("kind", "i2"),
        ("present", "i2"),  # the blocks that have pixels
        ("boundary", "i2"),  # those of them that are not full
        ("textured", "i2"),  # those that have texture of their own: not merged away
        ("partner", "i1", 4),  # for each luma block, the one folded into it
        ("transform", "i2"),
        # Shape.
        ("bab_type", "i2"),
        ("shape_vector", "i8", 2),
        ("ratio", "i2"),  # of size conversion
        ("reduced", "i8"),  # the BAB at that ratio, laid out like `pixels`
        # Texture.
        ("mode", "i2"),
        ("qp", "i2"),
        ("alpha_qp", "i2"),
        ("opaque_alpha", "?"),
        ("coded", "i2"),  # the blocks whose levels count; in intra macroblocks, all the textured ones
        ("vectors", "i2", (4, 2)),  # in half pixels
        ("packet", "i4"),  # prediction does not cross from one video packet to another
        ("bits", "i4"),
        ("levels", "i2", BLOCKS * 64),  # block after block, each row by row
    ],
    align=True,
)


class Pool:
    """Records that are used again from VOP to VOP, since fresh memory is slow."""

    def __init__(self, dtype: np.dtype[Any], zeroed: bool = False) -> None:
        self._records = np.empty(0, dtype)
        self._allocate = np.zeros if zeroed else np.empty

    def take(self, count: int) -> Array:
        if count > len(self._records):
            spare = count // 4 if len(self._records) else 0  # what has grown may grow again
            self._records = self._allocate(count + spare, self._records.dtype)
        return self._records[:count]

    def grid(self, columns: int, rows: int) -> Array:
        """Macroblocks with a rim above and at both sides, so that each has four earlier neighbours."""
        return self.take((rows + 1) * (columns + 2)).reshape(rows + 1, columns + 2)


@inlined
def grid_size(grid: Array) -> tuple[int, int]:
    """Columns and rows."""
    return grid.shape[1] - 2, grid.shape[0] - 1


@inlined
def macroblock_at(grid: Array, column: int, row: int) -> Macroblock:
    return grid[row + 1, column + 1]


@inlined
def nearest_macroblock(grid: Array, column: int, row: int) -> Macroblock:
    columns, rows = grid_size(grid)
    return macroblock_at(grid, max(0, min(column, columns - 1)), max(0, min(row, rows - 1)))


@inlined
def has(blocks: int, block: int) -> bool:
    return (blocks >> block) & 1 != 0


@inlined
def is_chroma(block: int) -> bool:
    return block == CB or block == CR


@inlined
def block_qp(mb: Macroblock, block: int) -> int:
    return mb.alpha_qp if block >= FIRST_ALPHA else mb.qp


@inlined
def set_vector(mb: Macroblock, x: int, y: int) -> None:
    for block in range(4):
        mb.vectors[block, 0], mb.vectors[block, 1] = x, y

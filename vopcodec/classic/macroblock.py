"""The record that holds one macroblock of a coded VOP, and the grid of them.

Nothing in it is predicted: vectors and levels are the values that reconstruction uses.
"""

from typing import Any, TypeAlias

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.memory import CACHE_LINE, prefetch

Macroblock: TypeAlias = Any  # a MACROBLOCK record, which kernels pass by reference

SIZE = 16
# Blocks 0 to 3 are luma, 4 and 5 chroma, 6 to 9 alpha. Sets of blocks are bit masks.
CB, CR, FIRST_ALPHA, BLOCKS = 4, 5, 6, 10
LUMA_BLOCKS, ALPHA_BLOCKS = 0b1111, 0b1111_00_0000
NO_PARTNER = -1

ONE_VECTOR, FOUR_VECTORS, INTRA = range(3)

# A pass over a large VOP waits on memory, so what most passes read lies together in one cache line.
MACROBLOCK = np.dtype(
    [
        ("levels", "i2", BLOCKS * 64),  # block after block, each row by row
        # Texture.
        ("mode", "i2"),
        ("qp", "i2"),
        ("alpha_qp", "i2"),
        ("opaque_alpha", "?"),
        ("coded", "i2"),  # the blocks whose levels count; in intra macroblocks, all the textured ones
        ("vectors", "i2", (4, 2)),  # in half pixels
        ("packet", "i4"),  # prediction does not cross from one video packet to another
        ("bits", "i4"),
        # The block map, which follows from the decoded mask.
        ("kind", "i2"),
        ("present", "i2"),  # the blocks that have pixels
        ("boundary", "i2"),  # those of them that are not full
        ("textured", "i2"),  # those that have texture of their own: not merged away
        ("partner", "i1", 4),  # for each luma block, the one folded into it
        ("transform", "i2"),
        # Shape.
        ("bab_type", "i2"),
        ("ratio", "i2"),  # of size conversion
        ("reduced", "i8"),  # the BAB at that ratio, laid out like `pixels`
        ("shape_vector", "i8", 2),
        ("pixels", "i8", BLOCKS),  # each block's mask, as in coding.boundary
        ("spare", "u1", 32),  # fills the last cache line
    ],
    align=True,
)
_RECORD_BYTES, _BLOCK_BYTES = MACROBLOCK.itemsize, 2 * 64
_SPARE_BYTES = 1 << 16
_AHEAD = 2  # macroblocks


class Pool:
    """Records that are used again from VOP to VOP, since fresh memory is slow."""

    def __init__(self, dtype: np.dtype[Any], zeroed: bool = False) -> None:
        self._records = np.empty(0, dtype)
        self._allocate = np.zeros if zeroed else np.empty

    def take(self, count: int) -> Array:
        if count > len(self._records):
            spare = min(count, _SPARE_BYTES // self._records.itemsize)  # an object may grow
            spare = max(spare, count // 4) if len(self._records) else spare
            size = (count + spare) * self._records.itemsize
            memory = self._allocate(size + CACHE_LINE, np.uint8)
            self._records = memory[-memory.ctypes.data % CACHE_LINE :][:size].view(self._records.dtype)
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
def _offset(grid: Array, column: int, row: int) -> int:
    return ((row + 1) * grid.shape[1] + column + 1) * _RECORD_BYTES


@inlined
def prefetch_macroblock(grid: Array, column: int, row: int) -> None:
    """All but the levels of one that comes a little after this one."""
    at = _offset(grid, column + 2 * _AHEAD, row) + BLOCKS * _BLOCK_BYTES
    prefetch(grid, at)
    prefetch(grid, at + CACHE_LINE)


@inlined
def prefetch_levels(grid: Array, column: int, row: int) -> None:
    """`prefetch_macroblock`, and the coded blocks of one that an earlier call asked for."""
    prefetch_macroblock(grid, column, row)
    column = min(column + _AHEAD, grid_size(grid)[0])
    coded, at = macroblock_at(grid, column, row).coded, _offset(grid, column, row)
    for block in range(FIRST_ALPHA):
        start = at + (coded >> block & 1) * block * _BLOCK_BYTES  # a branch would cost more than it saves
        prefetch(grid, start)
        prefetch(grid, start + CACHE_LINE)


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

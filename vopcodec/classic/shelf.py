"""Keep a reference VOP whose box is mostly empty in memory that follows its pixels."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from vopcodec.base.arrays import Array
from vopcodec.base.vop import TRANSPARENT
from vopcodec.classic.block_map import ALL_TRANSPARENT
from vopcodec.classic.canvas import Canvas, new_canvas, plane_view, planes_of
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import RECTANGULAR
from vopcodec.classic.macroblock import Pool

_SMALL_BOX = 128  # in macroblocks; up to here a box is cheap however empty it is
_SCATTERED_BELOW = 1 / 8
_READ_BY_THE_NEXT_VOP = ("kind", "pixels", "bab_type", "shape_vector", "vectors")


def occupied_count(vop: CodedVop) -> int:
    return int(np.count_nonzero(vop.grid["kind"] != TRANSPARENT))


def is_scattered(vop: CodedVop) -> bool:
    count = vop.header.columns * vop.header.rows
    may_be = count > _SMALL_BOX and vop.layer.shape != RECTANGULAR
    return may_be and occupied_count(vop) < _SCATTERED_BELOW * count


def _tiles(canvas: Canvas, plane: int, rows: int) -> Array:
    """A plane as (rows, columns) of macroblocks."""
    view = plane_view(canvas, plane)
    side, stride = len(view) // rows, canvas.stride
    return as_strided(view, (rows, view.shape[1] // side, side, side), (side * stride, side, stride, 1))


class Shelved:
    """Padding fills the macroblocks without pixels, so their samples need not be kept."""

    def __init__(self, vop: CodedVop) -> None:
        self._layer, self._header = vop.layer, vop.header
        grid = vop.grid[1:, 1:-1]
        occupied = grid["kind"] != TRANSPARENT
        moved = grid["shape_vector"].any(axis=2) | grid["vectors"].any(axis=(2, 3))
        self._occupied = np.nonzero(occupied)
        self._noted = np.nonzero(occupied | moved | (grid["bab_type"] != ALL_TRANSPARENT))
        self._fields = {name: grid[name][self._noted] for name in _READ_BY_THE_NEXT_VOP}
        self._samples = [
            _tiles(vop.canvas, plane, len(grid))[self._occupied] for plane in planes_of(vop.layer)
        ]
        self.nbytes = sum(array.nbytes for array in (*self._noted, *self._fields.values(), *self._samples))

    def restore(self, pool: Pool) -> tuple[Canvas, Array]:
        """The pool must be new, and zeroed."""
        canvas, grid = (
            new_canvas(self._layer, self._header),
            pool.grid(self._header.columns, self._header.rows),
        )
        grid["bab_type"] = ALL_TRANSPARENT
        for name, values in self._fields.items():
            grid[1:, 1:-1][name][self._noted] = values
        for plane, samples in enumerate(self._samples):
            _tiles(canvas, plane, self._header.rows)[self._occupied] = samples
        return canvas, grid

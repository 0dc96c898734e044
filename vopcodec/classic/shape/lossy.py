"""Lossy shape: replace each BAB by the cheapest stand-in that is near enough.

This fixes the mask before any texture is coded. The writer later codes that mask exactly, helped
by the vectors and reduced blocks noted here.
"""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.vop import INSIDE
from vopcodec.classic.block_map import reset_macroblock, reset_rim
from vopcodec.classic.canvas import MASK, Canvas, position
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import SIZE, Macroblock, grid_size, macroblock_at
from vopcodec.classic.shape import modes
from vopcodec.classic.shape.search import search_shape_vector
from vopcodec.classic.shape.squares import (
    CURRENT,
    PITCH,
    PREDICTED,
    enlarge,
    fill_block,
    load_current,
    load_predicted,
    predicted_position,
    store_square,
)
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import count_ones
from vopcodec.compiler.vectors import bitmask, load_rows, splat

_PART = 4  # errors are limited in each square of this side
_FIRST_PART = 0x000F_000F_000F_000F  # in four rows of 16 pixels


def tolerated_pixels(shape_error: int) -> int:
    """The wrong pixels that MPEG-4's alphaTH allows in each 4x4 part."""
    return _PART * _PART * shape_error // 255


@inlined
def _strip_fits(canvas: Canvas, at: int, stand_in: Vector, tolerance: int) -> bool:
    wrong = bitmask(load_rows(canvas.samples, at, canvas.stride, SIZE, _PART) & 1 != stand_in)
    for x in range(0, SIZE, _PART):
        if count_ones(wrong & _FIRST_PART << x) > tolerance:
            return False
    return True


@helper
def _flat_fits(canvas: Canvas, at: int, pixel: int, tolerance: int) -> bool:
    for y in range(0, SIZE, _PART):
        if not _strip_fits(canvas, at + y * canvas.stride, splat(pixel, np.uint8, 64), tolerance):
            return False
    return True


@helper
def _adopt_square(canvas: Canvas, at: int, squares: Array, square: int, tolerance: int) -> bool:
    """Put a square's block into the mask, if it fits."""
    for y in range(0, SIZE, _PART):
        stand_in = load_rows(squares, square + y * PITCH, PITCH, SIZE, _PART)
        if not _strip_fits(canvas, at + y * canvas.stride, stand_in, tolerance):
            return False
    store_square(squares, square, canvas, at)
    return True


@inlined
def _try_copies(
    vop: CodedVop, mb: Macroblock, place: tuple[int, int], squares: Array, tolerance: int
) -> bool:
    column, row = place
    at = position(vop.canvas, MASK, SIZE * column, SIZE * row)
    predictor = modes.predict_shape_vector(vop.grid, column, row, False)
    for vector in (predictor, search_shape_vector(vop, column, row, predictor)):
        load_predicted(
            squares, vop.reference, predicted_position(vop.canvas, vop.reference, column, row, vector), 1
        )
        if _adopt_square(vop.canvas, at, squares, PREDICTED, tolerance):
            mb.bab_type, mb.shape_vector[0], mb.shape_vector[1] = modes.COPY, vector[0], vector[1]
            return True
    return False


@inlined
def _try_reductions(
    canvas: Canvas, mb: Macroblock, place: tuple[int, int], squares: Array, tolerance: int
) -> None:
    column, row = place
    for ratio in (4, 2):
        load_current(squares, canvas, column, row, ratio)
        reduced = bitmask(load_rows(squares, CURRENT, PITCH, 8, 8) != 0)
        enlarge(squares, ratio)
        if _adopt_square(
            canvas, position(canvas, MASK, SIZE * column, SIZE * row), squares, CURRENT, tolerance
        ):
            mb.ratio, mb.reduced = ratio, reduced
            return


@entry
def simplify_mask(vop: CodedVop, squares: Array, tolerance: int) -> None:
    reset_rim(vop.grid)
    columns, rows = grid_size(vop.grid)
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(vop.grid, column, row)
            reset_macroblock(mb)
            at = position(vop.canvas, MASK, SIZE * column, SIZE * row)
            if _flat_fits(vop.canvas, at, 1, 0):
                continue
            if _flat_fits(vop.canvas, at, 0, tolerance):
                fill_block(vop.canvas, at, 0)
            elif _flat_fits(vop.canvas, at, 1, tolerance):
                fill_block(vop.canvas, at, INSIDE)
            elif not (vop.header.inter_shape and _try_copies(vop, mb, (column, row), squares, tolerance)):
                _try_reductions(vop.canvas, mb, (column, row), squares, tolerance)

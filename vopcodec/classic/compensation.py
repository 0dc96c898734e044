"""Motion compensation: each inter macroblock's prediction is written where its samples will be."""

import numpy as np

from vopcodec.classic.canvas import ALPHA, CHROMA_U, CHROMA_V, LUMA, Canvas, plane_shift, position
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    FOUR_VECTORS,
    SIZE,
    Macroblock,
    has,
)
from vopcodec.classic.tables.texture import CHROMA_ROUNDING
from vopcodec.coding.half_pel import STRIP_ROWS, interpolate_block, interpolate_strip
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip
from vopcodec.compiler.vectors import splat, store_rows

OPAQUE = 255
_CHROMA_ROUNDING = np.array([np.resize(row, 16) for row in CHROMA_ROUNDING], np.int8)


@inlined
def locate(reference: Canvas, plane: int, half_x: int, half_y: int) -> tuple[int, int]:
    """The position and half-pixel phase of a block whose corner is given in half samples of the frame.

    Beyond its margin a plane only repeats itself, so a far block is moved onto the margin.
    """
    shift = plane_shift(plane)
    x = clip((half_x >> 1) - (reference.left >> shift), -SIZE >> shift, (reference.width >> shift) - 1)
    y = clip((half_y >> 1) - (reference.top >> shift), -SIZE >> shift, (reference.height >> shift) - 1)
    return position(reference, plane, x, y), (half_x & 1) | (half_y & 1) << 1


@inlined
def _chroma_component(summed: int, count: int) -> int:
    whole, part = divmod(abs(summed), 4 * count) if count > 1 else (abs(summed) >> 2, abs(summed) & 3)
    magnitude = 2 * whole + _CHROMA_ROUNDING[count - 1, part]
    return -magnitude if summed < 0 else magnitude


@inlined
def _chroma_vector(mb: Macroblock) -> tuple[int, int]:
    sum_x = sum_y = count = 0
    for block in range(4 if mb.mode == FOUR_VECTORS else 1):
        if mb.mode != FOUR_VECTORS or has(mb.present, block):
            sum_x, sum_y, count = sum_x + mb.vectors[block, 0], sum_y + mb.vectors[block, 1], count + 1
    return _chroma_component(sum_x, count), _chroma_component(sum_y, count)


@inlined
def _predict_block(
    canvas: Canvas,
    reference: Canvas,
    plane: int,
    corner: tuple[int, int],
    vector: tuple[int, int],
    rounding: int,
) -> None:
    x, y = corner
    shift = plane_shift(plane)
    half_x, half_y = 2 * ((canvas.left >> shift) + x) + vector[0], 2 * ((canvas.top >> shift) + y) + vector[1]
    at, phase = locate(reference, plane, half_x, half_y)
    block = interpolate_block(reference.samples, at, reference.stride, phase, rounding)
    store_rows(canvas.samples, position(canvas, plane, x, y), canvas.stride, 8, block)


@inlined
def _predict_full_size(
    canvas: Canvas, reference: Canvas, plane: int, corner: tuple[int, int], mb: Macroblock, rounding: int
) -> None:
    x, y = corner
    if mb.mode == FOUR_VECTORS:
        for block in range(4):
            vector = (mb.vectors[block, 0], mb.vectors[block, 1])
            _predict_block(
                canvas, reference, plane, (x + 8 * (block & 1), y + 8 * (block >> 1)), vector, rounding
            )
        return
    half_x, half_y = 2 * (canvas.left + x) + mb.vectors[0, 0], 2 * (canvas.top + y) + mb.vectors[0, 1]
    at, phase = locate(reference, plane, half_x, half_y)
    target = position(canvas, plane, x, y)
    for line in range(0, SIZE, STRIP_ROWS):
        strip = interpolate_strip(
            reference.samples, at + line * reference.stride, reference.stride, phase, rounding
        )
        store_rows(canvas.samples, target + line * canvas.stride, canvas.stride, SIZE, strip)


@helper
def predict_macroblock(
    canvas: Canvas, reference: Canvas, mb: Macroblock, column: int, row: int, rounding: int
) -> None:
    for plane in range(LUMA, ALPHA + 1 if mb.present & ALPHA_BLOCKS else ALPHA, ALPHA - LUMA):
        _predict_full_size(canvas, reference, plane, (SIZE * column, SIZE * row), mb, rounding)
    vector = _chroma_vector(mb)
    for plane in range(CHROMA_U, CHROMA_V + 1):
        _predict_block(canvas, reference, plane, (8 * column, 8 * row), vector, rounding)


@inlined
def fill_opaque_alpha(canvas: Canvas, column: int, row: int) -> None:
    at = position(canvas, ALPHA, SIZE * column, SIZE * row)
    store_rows(canvas.samples, at, canvas.stride, SIZE, splat(OPAQUE, np.uint8, 256))

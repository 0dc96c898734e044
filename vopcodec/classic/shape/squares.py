"""Bordered copies of a BAB and of its prediction, and their size conversion.

`squares` is a scratch array of four small pictures of 0 and 1. Each has a block of `side` pixels
with a border of two all round.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.canvas import MASK, Canvas, position
from vopcodec.classic.macroblock import SIZE
from vopcodec.classic.tables.shape import RING, RING_STARTS, RING_THRESHOLDS
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.compiler.vectors import load, load_rows, sad, shuffler, splat, store, store_rows

BORDER = 2
PITCH, _ROWS = 32, 24
_SQUARE = PITCH * _ROWS

# Where each square has its pixel (0, 0). Adding TRANSPOSED gives the mirrored copy of either.
CURRENT = BORDER * PITCH + BORDER
PREDICTED = CURRENT + _SQUARE
TRANSPOSED = 2 * _SQUARE

_RING = np.array(RING)
_transposed_tile = shuffler(np.arange(64).reshape(8, 8).T.ravel().tolist())


def new_squares() -> Array:
    return np.zeros(4 * _SQUARE, np.uint8)


@inlined
def _copy_in(squares: Array, square: int, canvas: Canvas, at: int) -> None:
    for y in range(-BORDER, SIZE + BORDER):
        store(
            squares,
            square + y * PITCH - BORDER,
            load(canvas.samples, at + y * canvas.stride - BORDER, PITCH) & 1,
        )


@helper
def _reduce(squares: Array, square: int, ratio: int) -> None:
    """Shrink the block and its four borders in place; a cell is set if at least half of it is."""
    side = SIZE // ratio
    for y in range(-BORDER, side + BORDER):
        top, rows = (y, 1) if y < 0 else (y * ratio, ratio) if y < side else (SIZE + y - side, 1)
        for x in range(-BORDER, side + BORDER):
            left, columns = (x, 1) if x < 0 else (x * ratio, ratio) if x < side else (SIZE + x - side, 1)
            count = 0
            for row in range(top, top + rows):
                for column in range(left, left + columns):
                    count += squares[square + row * PITCH + column]
            squares[square + y * PITCH + x] = 2 * count >= rows * columns


@inlined
def repeat_last_column(squares: Array, line: int, side: int) -> None:
    squares[line + side] = squares[line + side + 1] = squares[line + side - 1]


@helper
def repeat_edges(squares: Array, side: int) -> None:
    """Replace the border to the right and below, which a decoder does not know yet."""
    for y in range(side):
        repeat_last_column(squares, CURRENT + y * PITCH, side)
    last_row = load(squares, CURRENT + (side - 1) * PITCH - BORDER, PITCH)
    for y in range(side, side + BORDER):
        store(squares, CURRENT + y * PITCH - BORDER, last_row)


@helper
def load_current(squares: Array, canvas: Canvas, column: int, row: int, ratio: int) -> None:
    _copy_in(squares, CURRENT, canvas, position(canvas, MASK, SIZE * column, SIZE * row))
    if ratio > 1:
        _reduce(squares, CURRENT, ratio)
    repeat_edges(squares, SIZE // ratio)


@inlined
def predicted_position(
    canvas: Canvas, reference: Canvas, column: int, row: int, vector: tuple[int, int]
) -> int:
    """Where the reference's mask has the predicted block; a far one is moved onto the empty margin."""
    x = clip(
        canvas.left + SIZE * column + vector[0] - reference.left, -SIZE - BORDER, reference.width + BORDER
    )
    y = clip(canvas.top + SIZE * row + vector[1] - reference.top, -SIZE - BORDER, reference.height + BORDER)
    return position(reference, MASK, x, y)


@helper
def load_predicted(squares: Array, reference: Canvas, at: int, ratio: int) -> None:
    _copy_in(squares, PREDICTED, reference, at)
    if ratio > 1:
        _reduce(squares, PREDICTED, ratio)


@inlined
def mismatches(canvas: Canvas, at: int, reference: Canvas, reference_at: int) -> int:
    block = load_rows(canvas.samples, at, canvas.stride, SIZE, SIZE)
    return sad(block, load_rows(reference.samples, reference_at, reference.stride, SIZE, SIZE)) // 255


@helper
def transpose(squares: Array, source: int, target: int) -> None:
    corner = -BORDER * PITCH - BORDER
    for y in range(0, _ROWS, 8):
        for x in range(0, _ROWS, 8):
            tile = load_rows(squares, source + corner + y * PITCH + x, PITCH, 8, 8)
            store_rows(squares, target + corner + x * PITCH + y, PITCH, 8, _transposed_tile(tile))


@inlined
def _sample(squares: Array, side: int, x: int, y: int) -> int:
    if y >= 0 and (x >= 0 or y >= side):
        x, y = clip(x, 0, side - 1), min(y, side - 1)
    return wide(squares[CURRENT + y * PITCH + x])


@inlined
def _double_cell(squares: Array, side: int, i: int, j: int, target: int) -> None:
    """The four output pixels between the samples (i, j) and (i + 1, j + 1)."""
    ring = score = 0
    for k in range(len(_RING)):
        pixel = _sample(squares, side, i + _RING[k, 0], j + _RING[k, 1])
        ring, score = ring | pixel << k, score + pixel
    for corner in range(4):
        score += 2 * _sample(squares, side, i + (corner & 1), j + (corner >> 1))
    for corner in range(4):
        x, y = 2 * i + 1 + (corner & 1), 2 * j + 1 + (corner >> 1)
        if 0 <= x < 2 * side and 0 <= y < 2 * side:
            nearest = _sample(squares, side, i + (corner & 1), j + (corner >> 1))
            context = ((ring | ring << 8) >> RING_STARTS[corner]) & 0xFF
            squares[target + y * PITCH + x] = score + 2 * nearest > RING_THRESHOLDS[context]


@helper
def enlarge(squares: Array, ratio: int) -> None:
    """Bring the current block from its reduced size back to 16x16."""
    side, target = SIZE // ratio, CURRENT + TRANSPOSED
    while side < SIZE:
        for y in range(-BORDER, 2 * side):
            for x in range(-BORDER, 2 * side + BORDER if y < 0 else 0):
                from_x = x if x < 0 else x >> 1 if x < 2 * side else x - side
                squares[target + y * PITCH + x] = squares[CURRENT + (y if y < 0 else y >> 1) * PITCH + from_x]
        for j in range(-1, side):
            for i in range(-1, side):
                _double_cell(squares, side, i, j, target)
        side *= 2
        for y in range(-BORDER, side):
            store(squares, CURRENT + y * PITCH - BORDER, load(squares, target + y * PITCH - BORDER, PITCH))


@inlined
def store_square(squares: Array, square: int, canvas: Canvas, at: int) -> None:
    store_rows(canvas.samples, at, canvas.stride, SIZE, 0 - load_rows(squares, square, PITCH, SIZE, SIZE))


@inlined
def fill_block(canvas: Canvas, at: int, value: int) -> None:
    store_rows(canvas.samples, at, canvas.stride, SIZE, splat(value, np.uint8, 256))

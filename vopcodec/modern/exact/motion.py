"""Move the last VOP onto this one's canvas, by overlapping blocks with quarter-pixel vectors."""

from typing import NamedTuple

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.compiler.decorators import entry, inlined, outlined
from vopcodec.compiler.integers import clip, wide
from vopcodec.compiler.vectors import clamp, convert, load, load_rows, splat, store, store_rows
from vopcodec.modern.exact.canvas import (
    BLOCK,
    ERROR,
    HIGHEST,
    LOWEST,
    MARGIN,
    MOVED,
    OLD_ERROR,
    OLDER,
    REFERENCE_REACH,
    VALUE,
    Kept,
    Outline,
)

TILE = 8
AREA = TILE * TILE
X, Y, OCCUPIED = range(3)  # a block's entry in a field. A field has a ring of empty blocks around the box

_TAPS, _TAP_BITS = 6, 7
# Lanczos filters, for each eighth of a sample.
_FILTERS = np.array(
    [
        [0, 0, 128, 0, 0, 0],
        [3, -11, 123, 16, -4, 1],
        [5, -18, 113, 35, -9, 2],
        [5, -20, 98, 56, -14, 3],
        [4, -18, 78, 78, -18, 4],
        [3, -14, 56, 98, -20, 5],
        [2, -9, 35, 113, -18, 5],
        [1, -4, 16, 123, -11, 3],
    ],
    np.int32,
)
_COLUMNS, _ROWS = (np.ascontiguousarray(steps) for steps in np.indices((TILE, TILE), np.int32)[::-1])


def new_field(mask: Array) -> Array:
    rows, columns = (side // BLOCK for side in mask.shape)
    field = np.zeros((rows + 2, columns + 2, 3), np.int32)
    field[1:-1, 1:-1, OCCUPIED] = (
        mask.reshape(rows, BLOCK, -1).max(axis=1).reshape(rows, columns, BLOCK).any(axis=2)
    )
    return field


class Reference(NamedTuple):
    layers: Array
    x: int  # where the new canvas starts on these layers
    y: int
    scratch: Array


def reference_for(outline: Outline, kept: Kept) -> Reference:
    x, y = outline.left - kept.outline.left, outline.top - kept.outline.top
    return Reference(kept.unpacked(REFERENCE_REACH), x, y, np.zeros((TILE + _TAPS) * TILE, np.int32))


@outlined
def moved_tile(reference: Reference, layer: int, x: int, y: int) -> Vector:
    """The tile at a place of the new canvas, in eighths of a sample. One off the reference is pulled in."""
    layers, scratch = reference.layers, reference.scratch
    _, rows, stride = layers.shape
    left = clip(reference.x + (x >> 3), 2, stride - TILE - 3)
    at = (layer * rows + clip(reference.y + (y >> 3), 2, rows - TILE - 3)) * stride + left
    if (x | y) & 7 == 0:
        return convert(load_rows(layers, at, stride, TILE, TILE), np.int32)
    for row in range(TILE + _TAPS - 1):
        line = splat(0, np.int32, TILE)
        for tap in range(_TAPS):
            line += (
                convert(load(layers, at + (row - 2) * stride + tap - 2, TILE), np.int32)
                * _FILTERS[x & 7, tap]
            )
        store(scratch, row * TILE, line)
    tile = splat(1 << 2 * _TAP_BITS - 1, np.int32, AREA)
    for tap in range(_TAPS):
        tile += load(scratch, tap * TILE, AREA) * _FILTERS[y & 7, tap]
    return clamp(tile >> 2 * _TAP_BITS, LOWEST, HIGHEST)


@inlined
def _corner_vector(field: Array, row: int, column: int, corner: int) -> tuple[int, int]:
    """Of one of four blocks that meet. An empty one borrows from beside, else above or below, else across."""
    for turn in range(4):
        other = corner ^ turn
        if field[row + (other >> 1), column + (other & 1), OCCUPIED]:
            break
    row, column = row + (other >> 1), column + (other & 1)
    return wide(field[row, column, X]), wide(field[row, column, Y])


@inlined
def _put(canvas: Array, layer: int, x: int, y: int, tile: Vector) -> None:
    _, rows, stride = canvas.shape
    store_rows(canvas, (layer * rows + y) * stride + x, stride, TILE, convert(tile, np.int16))


@entry
def compensate(canvas: Array, reference: Reference, field: Array, down: int, across: int) -> None:
    """Fill MOVED, OLDER and OLD_ERROR. Between the centres of four blocks, their predictions are blended."""
    width, height = BLOCK >> across, BLOCK >> down
    for y in range(MARGIN - height // 2, canvas.shape[1] - MARGIN + height // 2, TILE):
        row, y_in_cell = divmod(y - MARGIN + height // 2, height)
        lower = (load(_ROWS, 0, AREA) + y_in_cell) * 2 + 1 << down
        for x in range(MARGIN - width // 2, canvas.shape[2] - MARGIN + width // 2, TILE):
            column, x_in_cell = divmod(x - MARGIN + width // 2, width)
            upper_blocks = field[row, column, OCCUPIED] | field[row, column + 1, OCCUPIED]
            if not upper_blocks | field[row + 1, column, OCCUPIED] | field[row + 1, column + 1, OCCUPIED]:
                continue
            right = (load(_COLUMNS, 0, AREA) + x_in_cell) * 2 + 1 << across
            for layer in range(VALUE, MOVED + 1):
                blend, tile = splat(2 * BLOCK * BLOCK, np.int32, AREA), splat(0, np.int32, AREA)
                place = (0, 0)
                for corner in range(4):
                    vector = _corner_vector(field, row, column, corner)
                    before, place = (
                        place,
                        (8 * x + (2 * vector[X] >> across), 8 * y + (2 * vector[Y] >> down)),
                    )
                    if corner == 0 or place != before:
                        tile = moved_tile(reference, layer, place[X], place[Y])
                    weight = (right if corner & 1 else 2 * BLOCK - right) * (
                        lower if corner & 2 else 2 * BLOCK - lower
                    )
                    blend += tile * weight
                _put(canvas, MOVED if layer == VALUE else OLDER, x, y, blend >> 10)
            nearest = 2 * (2 * y_in_cell >= height) + (2 * x_in_cell >= width)
            vector = _corner_vector(field, row, column, nearest)
            errors = moved_tile(
                reference,
                ERROR,
                8 * (x + (vector[X] + 2 >> 2 + across)),
                8 * (y + (vector[Y] + 2 >> 2 + down)),
            )
            _put(canvas, OLD_ERROR, x, y, errors)

"""Planes as rows of square blocks, and values for the samples outside an object."""

import numpy as np

from vopcodec.base.arrays import Array

_SMOOTHING_PASSES = 2


def grid_shape(shape: tuple[int, ...], side: int) -> tuple[int, int]:
    """How many blocks, down and across, cover a plane."""
    return -(-shape[0] // side), -(-shape[1] // side)


def extend(plane: Array, side: int) -> Array:
    """A copy of the plane, with zeros below and to the right up to a whole number of blocks."""
    rows, columns = grid_shape(plane.shape, side)
    extended = np.zeros((rows * side, columns * side), plane.dtype)
    extended[: plane.shape[0], : plane.shape[1]] = plane
    return extended


def cut(plane: Array, side: int) -> Array:
    """The blocks as (rows, columns, side * side)."""
    rows, columns = grid_shape(plane.shape, side)
    blocks = extend(plane, side).reshape(rows, side, columns, side).swapaxes(1, 2)
    return np.ascontiguousarray(blocks).reshape(rows, columns, side * side)


def paste(blocks: Array, shape: tuple[int, ...], side: int) -> Array:
    """The inverse of `cut`."""
    rows, columns = grid_shape(shape, side)
    plane = blocks.reshape(rows, columns, side, side).swapaxes(1, 2).reshape(rows * side, columns * side)
    return np.ascontiguousarray(plane[: shape[0], : shape[1]])


def occupied(mask: Array, side: int) -> Array:
    """Which blocks have an object pixel. The others are transparent, and are never coded."""
    return np.asarray(cut(mask, side).any(axis=2))


def paste_occupied(blocks: Array, mask: Array, side: int) -> Array:
    """A plane from its occupied blocks alone."""
    coded = occupied(mask, side)
    grid = np.zeros((*coded.shape, side * side), blocks.dtype)
    grid[coded] = blocks
    return paste(grid, mask.shape, side)


def _cell_sums(plane: Array) -> Array:
    even = extend(plane, 2)
    return even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]


def fill_outside(plane: Array, mask: Array) -> Array:
    """The plane as int32, continued smoothly outside the mask. Integers only, since decoders use it too.

    Holes take their values from a half-size picture of the object, which is filled in the same way.
    """
    known = np.where(mask, plane, 0).astype(np.int32)
    if mask.all() or not mask.any():
        return known
    counts = _cell_sums(mask.astype(np.int32))
    coarse = fill_outside((_cell_sums(known) + counts // 2) // np.maximum(counts, 1), counts > 0)
    filled = np.where(mask, known, coarse.repeat(2, axis=0).repeat(2, axis=1)[: len(mask), : mask.shape[1]])
    for _ in range(_SMOOTHING_PASSES):
        rim = np.pad(filled, 1, mode="edge")
        around = rim[:-2, 1:-1] + rim[2:, 1:-1] + rim[1:-1, :-2] + rim[1:-1, 2:]
        filled = np.where(mask, known, (around + 2) >> 2)
    return filled

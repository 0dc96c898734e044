"""VOP formation: choose the box, and copy the object into it."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import Shape
from vopcodec.classic.canvas import Canvas, plane_shift, position
from vopcodec.classic.macroblock import SIZE
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import count_ones, shift_down
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.vectors import bitmask, load, reinterpret, splat, store

GridBox = tuple[int, int, int, int]  # left, top, columns and rows

# Corners are even, so the mask is looked at in cells of 2x2 pixels.
_PHASES = SIZE // 2
_LEAD = SIZE - 2  # the farthest that a corner moves up or left
_STRIP_CELLS = 56  # of the 64 in a word; the rest is overlap with the next strip
_EVERY_EIGHTH = 0x01_0101_0101_0101

_MACROBLOCK_WEIGHT = 1 << 24  # against an 8x8 block, so that blocks only break ties
_STRETCH = 32  # samples that are copied at once


@inlined
def _count_tiles(counts: Array, row: int, occupied: int, weight: int) -> None:
    for phase in range(_PHASES):
        counts[~row % _PHASES, ~phase % _PHASES] += weight * count_ones(occupied & _EVERY_EIGHTH << phase)


@entry
def _weigh_grids(padded: Array, costs: Array) -> None:
    """By the cells that the corner moves up and left, weigh the macroblocks and blocks that the mask touches.

    A tile is counted at its upper left cell, so rows are visited from the bottom up.
    """
    stride, half, recent = padded.shape[1], _PHASES // 2, scratch(np.int64, _PHASES)
    for left in range(0, stride - 2 * 64 + 1, 2 * _STRIP_CELLS):
        for k in range(_PHASES):
            recent[k] = 0
        for row in range(padded.shape[0] // 2 - 1, -1, -1):
            at = 2 * row * stride + left
            cells = bitmask(
                reinterpret(load(padded, at, 128) | load(padded, at + stride, 128), np.uint16) != 0
            )
            cells |= shift_down(cells, 1)
            recent[row % _PHASES] = cells | shift_down(cells, 2)
            block = below = 0
            for k in range(half):
                block |= recent[(row + k) % _PHASES]
                below |= recent[(row + half + k) % _PHASES]
            _count_tiles(costs, row, block | below | shift_down(block | below, half), _MACROBLOCK_WEIGHT)
            # A grid's blocks also start half a macroblock further on, in each direction.
            _count_tiles(costs, row, block, 1)
            _count_tiles(costs, row + half, block, 1)
            swapped = shift_down(block, half) & _EVERY_EIGHTH * 0x0F | (block & _EVERY_EIGHTH * 0x0F) << half
            _count_tiles(costs, row, swapped, 1)
            _count_tiles(costs, row + half, swapped, 1)


def tightest_boxes(shape: Shape, count: int) -> list[GridBox]:
    """The boxes with the fewest macroblocks on the object, best first. No corner is negative."""
    left, top, width, height = shape.box
    x, y = _LEAD + left % 2, _LEAD + top % 2
    strips = -(-(x + width) // (2 * _STRIP_CELLS))
    padded = np.zeros((y + height + (y + height) % 2, strips * 2 * _STRIP_CELLS + SIZE), np.uint8)
    padded[y : y + height, x : x + width] = shape.mask
    costs = np.zeros((_PHASES, _PHASES), np.int64)
    _weigh_grids(padded, costs)
    moves = costs[: top // 2 + 1, : left // 2 + 1]  # ties go to the least move
    boxes = []
    for place in [int(moves.argmin())] if count == 1 else moves.argsort(None, "stable")[:count].tolist():
        up, back = divmod(place, moves.shape[1])
        x, y = left - left % 2 - 2 * back, top - top % 2 - 2 * up
        boxes.append((x, y, -(-(left + width - x) // SIZE), -(-(top + height - y) // SIZE)))
    return boxes


@entry
def cut_out(picture: Array, canvas: Canvas, plane: int) -> None:
    """Copy the box from a plane of the frame, repeating the frame's edge where the box sticks out."""
    shift = plane_shift(plane)
    left, top, width = canvas.left >> shift, canvas.top >> shift, canvas.width >> shift
    rows, columns = picture.shape
    inside = min(width, columns - left)
    for y in range(canvas.height >> shift):
        row, target = min(top + y, rows - 1), position(canvas, plane, 0, y)
        if inside < _STRETCH:
            for x in range(inside):
                canvas.samples[target + x] = picture[row, left + x]
        else:
            for start in range(0, inside, _STRETCH):
                x = min(start, inside - _STRETCH)  # the last one overlaps the one before
                store(canvas.samples, target + x, load(picture, row * columns + left + x, _STRETCH))
        for x in range(inside, width, SIZE):  # this may reach into the margin
            store(canvas.samples, target + x, splat(picture[row, columns - 1], np.uint8, SIZE))

"""Repetitive padding, which makes a decoded VOP fit to predict from."""

from collections.abc import Callable

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BOUNDARY, TRANSPARENT
from vopcodec.classic.canvas import CHROMA_U, CHROMA_V, LUMA, Canvas, plane_shift, position
from vopcodec.classic.macroblock import CB, SIZE, Macroblock, grid_size, macroblock_at
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.compiler.vectors import convert, flags_of, load, splat, store, where

FAR_FROM_OBJECT = 128
_LEFT, _ABOVE, _RIGHT, _BELOW, _NONE = range(5)


@inlined
def _next_gap(filled: int, side: int) -> tuple[int, int]:
    """Where the first run of clear bits starts and ends."""
    start = trailing_zeros(~filled)
    return start, min(start + trailing_zeros(filled >> start), side)


@inlined
def _row_pixels(mb: Macroblock, side: int, y: int) -> int:
    if side != SIZE:
        return (mb.pixels[CB] >> 8 * y) & 0xFF
    block, shift = 2 * (y >> 3), 8 * (y & 7)
    return (mb.pixels[block] >> shift) & 0xFF | ((mb.pixels[block + 1] >> shift) & 0xFF) << 8


def _padder(side: int) -> Callable[[Array, int, int, Macroblock, int], None]:
    """Make the kernel that pads a macroblock in a plane where it has this size."""
    whole = (1 << side) - 1

    @inlined
    def pad_row(samples: Array, at: int, filled: int) -> None:
        line = load(samples, at, side)
        while filled != whole:
            start, end = _next_gap(filled, side)
            before, after = start - 1 if start else end, end if end < side else start - 1
            gap = (1 << end) - (1 << start)
            line = where(
                flags_of(gap, side), (wide(samples[at + before]) + samples[at + after] + 1) >> 1, line
            )
            filled |= gap
        store(samples, at, line)

    @inlined
    def pad_empty_rows(samples: Array, at: int, stride: int, filled: int) -> None:
        while filled != whole:
            start, end = _next_gap(filled, side)
            above = convert(load(samples, at + (start - 1 if start else end) * stride, side), np.uint16)
            below = convert(load(samples, at + (end if end < side else start - 1) * stride, side), np.uint16)
            for y in range(start, end):
                store(samples, at + y * stride, convert((above + below + 1) >> 1, np.uint8))
            filled |= (1 << end) - 1

    @inlined
    def extend_neighbour(samples: Array, at: int, stride: int, neighbour: int) -> None:
        line = splat(FAR_FROM_OBJECT, np.uint8, side)
        if neighbour == _ABOVE or neighbour == _BELOW:
            line = load(samples, at + (-stride if neighbour == _ABOVE else side * stride), side)
        for start in range(at, at + side * stride, stride):
            if neighbour == _LEFT or neighbour == _RIGHT:
                line = splat(samples[start + (-1 if neighbour == _LEFT else side)], np.uint8, side)
            store(samples, start, line)

    @helper
    def pad(samples: Array, at: int, stride: int, mb: Macroblock, neighbour: int) -> None:
        if mb.kind == TRANSPARENT:
            extend_neighbour(samples, at, stride, neighbour)
            return
        filled_rows = 0
        for y in range(side):
            pixels = _row_pixels(mb, side, y)
            if pixels:
                pad_row(samples, at + y * stride, pixels)
                filled_rows |= 1 << y
        pad_empty_rows(samples, at, stride, filled_rows)

    return pad


_pad_full_size, _pad_half_size = _padder(SIZE), _padder(SIZE // 2)


@inlined
def _occupied_neighbour(grid: Array, column: int, row: int) -> int:
    if macroblock_at(grid, column - 1, row).kind != TRANSPARENT:
        return _LEFT
    if macroblock_at(grid, column, row - 1).kind != TRANSPARENT:
        return _ABOVE
    if macroblock_at(grid, column + 1, row).kind != TRANSPARENT:
        return _RIGHT
    if row + 1 < grid_size(grid)[1] and macroblock_at(grid, column, row + 1).kind != TRANSPARENT:
        return _BELOW
    return _NONE


@helper
def _pad_macroblocks(canvas: Canvas, grid: Array, kind: int, last_plane: int) -> None:
    columns, rows = grid_size(grid)
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(grid, column, row)
            if mb.kind != kind:
                continue
            neighbour = _occupied_neighbour(grid, column, row)
            for plane in range(LUMA, last_plane + 1):
                if plane == CHROMA_U or plane == CHROMA_V:
                    at = position(canvas, plane, 8 * column, 8 * row)
                    _pad_half_size(canvas.samples, at, canvas.stride, mb, neighbour)
                else:
                    at = position(canvas, plane, SIZE * column, SIZE * row)
                    _pad_full_size(canvas.samples, at, canvas.stride, mb, neighbour)


@inlined
def _fill_margins(canvas: Canvas, plane: int) -> None:
    samples, stride, shift = canvas.samples, canvas.stride, plane_shift(plane)
    width, height = canvas.width >> shift, canvas.height >> shift
    first, last = position(canvas, plane, 0, 0), position(canvas, plane, 0, height - 1)
    for start in range(first, last + 1, stride):
        store(samples, start - SIZE, splat(samples[start], np.uint8, SIZE))
        store(samples, start + width, splat(samples[start + width - 1], np.uint8, SIZE))
    for step in range(-SIZE, width + SIZE, SIZE):
        x = min(step, width)
        top, bottom = load(samples, first + x, SIZE), load(samples, last + x, SIZE)
        for distance in range(1, (SIZE >> shift) + 1):
            store(samples, first + x - distance * stride, top)
            store(samples, last + x + distance * stride, bottom)


@entry
def pad_reference(canvas: Canvas, grid: Array, last_plane: int, is_shaped: bool) -> None:
    """Fill all that lies outside the object; the object's own samples stay."""
    if is_shaped:
        _pad_macroblocks(canvas, grid, BOUNDARY, last_plane)
        _pad_macroblocks(canvas, grid, TRANSPARENT, last_plane)
    for plane in range(LUMA, last_plane + 1):
        _fill_margins(canvas, plane)

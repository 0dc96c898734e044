"""From the decoded mask to each block's kind and merge partner. Encoder and decoder both run this."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import BOUNDARY, INTERIOR, TRANSPARENT
from vopcodec.classic.canvas import MASK, Canvas, position
from vopcodec.classic.layer import CHOSEN, GREY, MERGED_DCT, RECTANGULAR, SHAPE_ADAPTIVE, Layer
from vopcodec.classic.macroblock import (
    BLOCKS,
    CB,
    CR,
    FIRST_ALPHA,
    INTRA,
    NO_PARTNER,
    SIZE,
    Macroblock,
    grid_size,
    has,
    macroblock_at,
    prefetch_macroblock,
    set_vector,
)
from vopcodec.coding.boundary import EMPTY, FULL, MERGE_STAGES, can_merge, is_boundary
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import reverse_bits
from vopcodec.compiler.vectors import bitmask, load_rows, reinterpret

ALL_TRANSPARENT = 2  # the bab_type that places outside the box count as


@inlined
def reset_macroblock(mb: Macroblock) -> None:
    mb.kind, mb.bab_type, mb.mode, mb.ratio, mb.opaque_alpha = TRANSPARENT, ALL_TRANSPARENT, INTRA, 1, False
    mb.present = mb.boundary = mb.textured = mb.coded = mb.packet = mb.bits = 0
    mb.shape_vector[0] = mb.shape_vector[1] = 0
    set_vector(mb, 0, 0)


@helper
def reset_rim(grid: Array) -> None:
    columns, rows = grid_size(grid)
    for column in range(-1, columns + 1):
        reset_macroblock(macroblock_at(grid, column, -1))
    for row in range(rows):
        for column in (-1, columns):
            reset_macroblock(macroblock_at(grid, column, row))


@inlined
def _merge(mb: Macroblock) -> None:
    for stage in range(len(MERGE_STAGES)):
        for pair in range(2):
            kept, folded = MERGE_STAGES[stage, pair, 0], MERGE_STAGES[stage, pair, 1]
            if can_merge(mb.pixels[kept], mb.pixels[folded]):
                mb.partner[kept] = folded
                mb.textured &= ~(1 << folded)
        if mb.textured != mb.present:
            return


@helper
def set_transform(mb: Macroblock, transform: int) -> None:
    mb.transform, mb.textured = transform, mb.present
    for block in range(4):
        mb.partner[block] = NO_PARTNER
    if transform == MERGED_DCT and mb.kind == BOUNDARY:
        _merge(mb)


@inlined
def partner_of(mb: Macroblock, block: int) -> int:
    return mb.partner[block] if block < CB else NO_PARTNER


@inlined
def texture_pixels(mb: Macroblock, block: int) -> int:
    """A block's pixels, with those of the block folded into it."""
    partner = partner_of(mb, block)
    return mb.pixels[block] | (EMPTY if partner == NO_PARTNER else reverse_bits(mb.pixels[partner]))


@inlined
def is_shape_adaptive(mb: Macroblock, block: int) -> bool:
    return mb.transform == SHAPE_ADAPTIVE and has(mb.boundary, block)


@inlined
def _read_pixels(mb: Macroblock, canvas: Canvas, at: int) -> None:
    samples, stride = canvas.samples, canvas.stride
    for block in range(4):
        corner = at + 8 * (block & 1) + 8 * (block >> 1) * stride
        mb.pixels[block] = bitmask(load_rows(samples, corner, stride, 8, 8) != 0)
        mb.pixels[FIRST_ALPHA + block] = mb.pixels[block]
    row_pairs = load_rows(samples, at, 2 * stride, SIZE, 8) | load_rows(
        samples, at + stride, 2 * stride, SIZE, 8
    )
    mb.pixels[CB] = mb.pixels[CR] = bitmask(reinterpret(row_pairs, np.uint16) != 0)


@inlined
def map_macroblock(layer: Layer, canvas: Canvas, mb: Macroblock, column: int, row: int) -> None:
    blocks = BLOCKS if layer.shape == GREY else FIRST_ALPHA
    present, boundary = (1 << blocks) - 1, 0
    if layer.shape == RECTANGULAR:
        for block in range(FIRST_ALPHA):
            mb.pixels[block] = FULL
    else:
        _read_pixels(mb, canvas, position(canvas, MASK, SIZE * column, SIZE * row))
        for block in range(blocks):
            present ^= (mb.pixels[block] == EMPTY) << block
            boundary |= is_boundary(mb.pixels[block]) << block
    is_full = boundary == 0 and present == (1 << blocks) - 1
    mb.kind = TRANSPARENT if present == 0 else INTERIOR if is_full else BOUNDARY
    mb.present, mb.boundary = present, boundary
    set_transform(mb, SHAPE_ADAPTIVE if layer.transform == CHOSEN else layer.transform)


@entry
def map_blocks(layer: Layer, canvas: Canvas, grid: Array, fresh: bool) -> int:
    """Map every macroblock, after clearing the grid if it is `fresh`. Gives how many have pixels."""
    if fresh:
        reset_rim(grid)
    columns, rows = grid_size(grid)
    occupied = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(grid, column, row)
            prefetch_macroblock(grid, column, row)
            if fresh:
                reset_macroblock(mb)
            map_macroblock(layer, canvas, mb, column, row)
            occupied += mb.kind != TRANSPARENT
    return occupied

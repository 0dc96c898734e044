"""From a coded VOP to samples: the one path that encoder and decoder share."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.classic.block_map import is_shape_adaptive, partner_of
from vopcodec.classic.canvas import Canvas, block_position
from vopcodec.classic.compensation import fill_opaque_alpha
from vopcodec.classic.layer import Layer
from vopcodec.classic.macroblock import ALPHA_BLOCKS, INTRA, NO_PARTNER, grid_size, macroblock_at
from vopcodec.classic.quantiser import dequantised
from vopcodec.coding.boundary import AREA, FULL, SIDE, turned
from vopcodec.coding.dct import inverse_dct
from vopcodec.coding.sadct import SADCT_SCRATCH, inverse_sadct
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.compiler.vectors import clamp, convert, load, load_rows, store, store_rows

# A block on its way through a pass.
BLOCK = np.dtype(
    [
        ("values", "i2", AREA),
        ("pixels", "i8"),  # FULL unless the pass is to heed the shape
        ("at", "i8"),  # its position on the canvas
        ("partner_at", "i8"),  # that of the block folded into it, or 0
        ("intra", "?"),
    ],
    align=True,
)


@entry
def _dequantise(layer: Layer, grid: Array, canvas: Canvas, blocks: Array) -> int:
    """List the coefficients of every coded block, and give their number."""
    columns, rows = grid_size(grid)
    count = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(grid, column, row)
            waiting = wide(mb.coded)
            if mb.opaque_alpha:
                fill_opaque_alpha(canvas, column, row)
                waiting &= ~ALPHA_BLOCKS
            while waiting:
                block = trailing_zeros(waiting)
                waiting &= waiting - 1
                listed, partner = blocks[count], partner_of(mb, block)
                store(listed.values, 0, dequantised(layer, mb, block))
                listed.pixels = mb.pixels[block] if is_shape_adaptive(mb, block) else FULL
                listed.at, listed.intra = block_position(canvas, column, row, block), mb.mode == INTRA
                listed.partner_at = (
                    0 if partner == NO_PARTNER else block_position(canvas, column, row, partner)
                )
                count += 1
    return count


@entry
def inverse_transform(blocks: Array, scratch: Array) -> None:
    for k in range(len(blocks)):
        block = blocks[k]
        if block.pixels == FULL:
            store(block.values, 0, inverse_dct(load(block.values, 0, AREA)))
        else:
            inverse_sadct(block.values, block.pixels, block.intra, scratch[0])


@inlined
def _add(canvas: Canvas, at: int, values: Vector, intra: bool) -> None:
    if not intra:
        values += convert(load_rows(canvas.samples, at, canvas.stride, SIDE, SIDE), np.int16)
    store_rows(canvas.samples, at, canvas.stride, SIDE, convert(clamp(values, 0, 255), np.uint8))


@entry
def _add_blocks(canvas: Canvas, blocks: Array) -> None:
    for k in range(len(blocks)):
        block = blocks[k]
        values = load(block.values, 0, AREA)
        _add(canvas, block.at, values, block.intra)
        if block.partner_at:
            _add(canvas, block.partner_at, turned(values), block.intra)


def add_texture(layer: Layer, grid: Array, canvas: Canvas, room: Array) -> None:
    """Add the coded blocks to the prediction on the canvas. `room` has a BLOCK for each block of the VOP."""
    blocks = room[: _dequantise(layer, grid, canvas, room)]
    inverse_transform(blocks, np.empty(1, SADCT_SCRATCH))
    _add_blocks(canvas, blocks)

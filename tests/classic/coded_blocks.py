"""A parsed VOP's coded blocks, for tests that look between the dequantiser and the picture."""

import numpy as np

from tests import twins
from vopcodec.classic.block_map import is_shape_adaptive, partner_of
from vopcodec.classic.canvas import block_position
from vopcodec.classic.macroblock import BLOCKS, FIRST_ALPHA, INTRA, NO_PARTNER, grid_size, has, macroblock_at
from vopcodec.classic.quantiser import dequantised
from vopcodec.classic.reconstruction import reconstruct
from vopcodec.coding.boundary import FULL, unpack_pixels
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.vectors import store

BLOCK = np.dtype([("values", "i2", (8, 8)), ("pixels", "i8"), ("at", "i8"), ("intra", "?")], align=True)


@entry
def _list(vop, blocks):
    columns, rows = grid_size(vop.grid)
    count = 0
    for place in range(rows * columns):
        row, column = divmod(place, columns)
        mb = macroblock_at(vop.grid, column, row)
        for block in range(FIRST_ALPHA if mb.opaque_alpha else BLOCKS):
            if has(mb.coded, block):
                assert partner_of(mb, block) == NO_PARTNER
                listed, count = blocks[count], count + 1
                store(listed.values, 0, dequantised(vop.layer, mb, block))
                listed.pixels = mb.pixels[block] if is_shape_adaptive(mb, block) else FULL
                listed.at, listed.intra = block_position(vop.canvas, column, row, block), mb.mode == INTRA
    return count


def coded_blocks(vop):
    blocks = np.zeros(vop.grid.size * BLOCKS, BLOCK)
    return blocks[: _list(vop, blocks)]


def samples_of(block):
    return twins.inverse_transform(block["values"], unpack_pixels(block["pixels"]), block["intra"])


def reconstruct_precisely(vop, work, scratch):
    """`reconstruct`, with the inverse transforms in double precision."""
    blocks, coded = coded_blocks(vop), vop.grid["coded"].copy()
    vop.grid["coded"] = 0
    reconstruct(vop, work, scratch)
    vop.grid["coded"] = coded
    for block in blocks:
        target = np.ndarray((8, 8), np.uint8, vop.canvas.samples, block["at"], (vop.canvas.stride, 1))
        target[...] = (samples_of(block) + (0 if block["intra"] else target)).clip(0, 255)

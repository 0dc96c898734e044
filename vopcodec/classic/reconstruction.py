"""From a coded VOP to samples: the one path that encoder and decoder share."""

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.base.vop import INTERIOR, TRANSPARENT
from vopcodec.classic.block_map import is_shape_adaptive, partner_of
from vopcodec.classic.canvas import Canvas, block_position, prefetch_samples
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.compensation import fill_opaque_alpha, predict_macroblock
from vopcodec.classic.layer import Layer
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    INTRA,
    NO_PARTNER,
    Macroblock,
    grid_size,
    macroblock_at,
    prefetch_levels,
)
from vopcodec.classic.quantiser import dequantised
from vopcodec.coding.boundary import AREA, SIDE, turned
from vopcodec.coding.dct import inverse_dct
from vopcodec.coding.sadct import inverse_sadct
from vopcodec.compiler.decorators import entry, inlined
from vopcodec.compiler.integers import trailing_zeros, wide
from vopcodec.compiler.memory import scratch
from vopcodec.compiler.vectors import clamp, convert, load, load_rows, store, store_rows

# What is left to do: all; all but the prediction; or that, and only in the macroblocks on the boundary.
EVERYTHING, TEXTURE, BOUNDARY_TEXTURE = range(3)


@inlined
def _add(canvas: Canvas, at: int, values: Vector, intra: bool) -> None:
    if not intra:
        values += convert(load_rows(canvas.samples, at, canvas.stride, SIDE, SIDE), np.int16)
    store_rows(canvas.samples, at, canvas.stride, SIDE, convert(clamp(values, 0, 255), np.uint8))


@inlined
def add_interior_texture(layer: Layer, canvas: Canvas, mb: Macroblock, column: int, row: int) -> None:
    """Add the coded blocks that are not on the boundary to the prediction on the canvas."""
    waiting = wide(mb.coded & ~mb.boundary)
    if mb.opaque_alpha:
        fill_opaque_alpha(canvas, column, row)
        waiting &= ~ALPHA_BLOCKS
    while waiting:
        block = trailing_zeros(waiting)
        waiting &= waiting - 1
        values = inverse_dct(dequantised(layer, mb, block))
        _add(canvas, block_position(canvas, column, row, block), values, mb.mode == INTRA)


@inlined
def _add_boundary_texture(
    layer: Layer, canvas: Canvas, mb: Macroblock, place: tuple[int, int], sadct: Array
) -> None:
    (column, row), intra, kept = place, mb.mode == INTRA, scratch(np.int16, AREA)
    waiting = wide(mb.coded & mb.boundary & ~(ALPHA_BLOCKS if mb.opaque_alpha else 0))
    while waiting:
        block = trailing_zeros(waiting)
        waiting &= waiting - 1
        values, partner = dequantised(layer, mb, block), partner_of(mb, block)
        if is_shape_adaptive(mb, block):
            store(kept, 0, values)
            inverse_sadct(kept, mb.pixels[block], intra, sadct[0])
            values = load(kept, 0, AREA)
        else:
            values = inverse_dct(values)
        _add(canvas, block_position(canvas, column, row, block), values, intra)
        if partner != NO_PARTNER:
            _add(canvas, block_position(canvas, column, row, partner), turned(values), intra)


@entry
def reconstruct(vop: CodedVop, work: int, sadct: Array) -> None:
    """Each macroblock is finished while its samples are in the processor's cache."""
    columns, rows = grid_size(vop.grid)
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(vop.grid, column, row)
            if mb.kind == TRANSPARENT or (work == BOUNDARY_TEXTURE and mb.kind == INTERIOR):
                continue
            prefetch_levels(vop.grid, column, row)
            prefetch_samples(vop.canvas, column, row)
            if work == EVERYTHING and mb.mode != INTRA:
                prefetch_samples(vop.reference, column, row)
                predict_macroblock(vop.canvas, vop.reference, mb, column, row, vop.header.rounding)
            add_interior_texture(vop.layer, vop.canvas, mb, column, row)
            _add_boundary_texture(vop.layer, vop.canvas, mb, (column, row), sadct)

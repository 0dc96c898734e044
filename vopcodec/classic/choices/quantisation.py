"""Merge, transform and quantise every block, with the standard's usual rounding."""

from typing import Any

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.classic.block_map import is_shape_adaptive, partner_of
from vopcodec.classic.canvas import Canvas, block_position
from vopcodec.classic.choices.padding import samples_to_code
from vopcodec.classic.choices.steps import CODED_BLOCK_BITS, bit_weight, quantised
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.compensation import OPAQUE
from vopcodec.classic.layer import RECTANGULAR, Layer
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    BLOCKS,
    CB,
    FIRST_ALPHA,
    INTRA,
    NO_PARTNER,
    SIZE,
    Macroblock,
    block_qp,
    grid_size,
    macroblock_at,
)
from vopcodec.classic.quantiser import HIGHEST, dc_step, dequantised, make_alpha_opaque, weights_row
from vopcodec.classic.syntax.levels import ZIGZAG, levels_bits
from vopcodec.coding.boundary import AREA, FULL, SIDE, merged
from vopcodec.coding.dct import forward_dct
from vopcodec.coding.sadct import forward_sadct
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import clip, count_ones, divide_nearest, trailing_zeros, wide
from vopcodec.compiler.vectors import (
    absolute,
    bitmask,
    lane,
    load,
    load_rows,
    pair_products,
    sad,
    sads_of_eight,
    splat,
    store,
    total,
)

# An inter block whose sum of absolute errors is below this many quantisers next to never has a level.
_NEGLIGIBLE_ERROR = 20
_STRAY_LEVELS = 3
# Whole frames pass over more blocks, for speed, and win those bytes back on stray levels.
_NEGLIGIBLE_IN_FRAMES, _STRAY_IN_FRAMES = 22, 4


@inlined
def quantise_coefficients(mb: Macroblock, block: int, coefficients: Vector, steps: Array) -> None:
    """Set a block's levels, and whether it is coded."""
    at, intra = block * AREA, mb.mode == INTRA
    store(mb.levels, at, coefficients)
    dc = mb.levels[at]
    levels = quantised(coefficients, steps[weights_row(block, intra)])
    store(mb.levels, at, levels)
    if intra:
        step = dc_step(block, block_qp(mb, block))
        mb.levels[at] = clip(divide_nearest(dc, step), 0, HIGHEST // step)
    mb.coded = mb.coded & ~(1 << block) | (intra or bitmask(levels != 0) != 0) << block


@inlined
def begin_texture(vop: CodedVop, source: Canvas, column: int, row: int) -> int:
    """Set a macroblock's quantisers, and give the blocks that need levels; opaque alpha needs none."""
    mb = macroblock_at(vop.grid, column, row)
    mb.qp, mb.alpha_qp, mb.coded, mb.opaque_alpha = vop.header.qp, vop.header.alpha_qp, 0, False
    if not mb.present & ALPHA_BLOCKS:
        return mb.textured
    for block in range(FIRST_ALPHA, BLOCKS):
        alpha = load_rows(
            source.samples, block_position(source, column, row, block), source.stride, SIDE, SIDE
        )
        if bitmask(alpha != OPAQUE) & mb.pixels[block]:
            return mb.textured
    make_alpha_opaque(mb)
    return mb.textured & ~ALPHA_BLOCKS


@inlined
def _padded(mb: Macroblock, block: int, padded: Array, first: int) -> Any:
    return padded[first + count_ones(mb.boundary & ((1 << block) - 1))]


@helper
def _quantise_boundary(
    mb: Macroblock, block: int, padded: Array, first: int, steps: Array, scratch: Any
) -> None:
    own, partner = _padded(mb, block, padded, first), partner_of(mb, block)
    if is_shape_adaptive(mb, block):
        forward_sadct(own.values, own.pixels, own.intra, scratch)
        coefficients = load(own.values, 0, AREA)
    else:
        samples = load(own.values, 0, AREA)
        if partner != NO_PARTNER:
            other = _padded(mb, partner, padded, first)
            samples = merged(samples, own.pixels, load(other.values, 0, AREA), other.pixels)
        if not own.intra and 2 * total(absolute(samples)) < _NEGLIGIBLE_ERROR * block_qp(mb, block):
            return
        coefficients = forward_dct(samples)
    quantise_coefficients(mb, block, coefficients, steps)


@inlined
def _error(source: Canvas, canvas: Canvas, at: int) -> int:
    original = load_rows(source.samples, at, source.stride, SIDE, SIDE)
    return sad(original, load_rows(canvas.samples, at, source.stride, SIDE, SIDE))


@inlined
def _errors_side_by_side(source: Canvas, canvas: Canvas, at: int) -> tuple[int, int]:
    sums, stride = splat(0, np.int64, 4), source.stride
    for start in range(SIDE // 2):
        original = load_rows(source.samples, at + 2 * start * stride, stride, SIZE, 2)
        sums += sads_of_eight(original, load_rows(canvas.samples, at + 2 * start * stride, stride, SIZE, 2))
    return lane(sums, 0) + lane(sums, 2), lane(sums, 1) + lane(sums, 3)


@inlined
def _negligible_blocks(vop: CodedVop, source: Canvas, column: int, row: int) -> int:
    mb, canvas = macroblock_at(vop.grid, column, row), vop.canvas
    negligible = _NEGLIGIBLE_IN_FRAMES if vop.layer.shape == RECTANGULAR else _NEGLIGIBLE_ERROR
    found, limit = 0, negligible * mb.qp
    for block in range(0, CB, 2):
        left, right = _errors_side_by_side(source, canvas, block_position(source, column, row, block))
        found |= ((left < limit) | (right < limit) << 1) << block
    for block in range(CB, BLOCKS if mb.present & ALPHA_BLOCKS else FIRST_ALPHA):
        error = _error(source, canvas, block_position(source, column, row, block))
        found |= (error < negligible * block_qp(mb, block)) << block
    return found


@inlined
def _are_worth_it(layer: Layer, mb: Macroblock, block: int, coefficients: Vector) -> bool:
    """A few stray levels often cost more bits than the error that they remove."""
    left = coefficients - dequantised(layer, mb, block)
    gain = total(pair_products(coefficients, coefficients) - pair_products(left, left))
    bits = levels_bits(mb.levels, block * AREA, ZIGZAG, 0, FULL) + CODED_BLOCK_BITS
    return gain >= bit_weight(True, block_qp(mb, block)) * bits


@inlined
def _quantise_residual(layer: Layer, mb: Macroblock, block: int, coefficients: Vector, steps: Array) -> None:
    levels = quantised(coefficients, steps[weights_row(block, False)])
    if bitmask(levels != 0):
        store(mb.levels, block * AREA, levels)
        size = total(pair_products(absolute(levels), splat(1, np.int16, AREA)))
        stray = _STRAY_IN_FRAMES if layer.shape == RECTANGULAR else _STRAY_LEVELS
        mb.coded |= (size > stray or _are_worth_it(layer, mb, block, coefficients)) << block


@inlined
def quantise_interior_blocks(vop: CodedVop, source: Canvas, column: int, row: int, steps: Array) -> None:
    mb = macroblock_at(vop.grid, column, row)
    waiting, intra = begin_texture(vop, source, column, row) & ~mb.boundary, mb.mode == INTRA
    if not intra:
        waiting &= ~_negligible_blocks(vop, source, column, row)
    while waiting:
        block = trailing_zeros(waiting)
        waiting &= waiting - 1
        at = block_position(source, column, row, block)
        coefficients = forward_dct(samples_to_code(source, vop.canvas, at, intra))
        if intra:
            quantise_coefficients(mb, block, coefficients, steps)
        else:
            _quantise_residual(vop.layer, mb, block, coefficients, steps)


@entry
def quantise_boundary_blocks(grid: Array, padded: Array, steps: Array, scratch: Array) -> None:
    columns, rows = grid_size(grid)
    first = 0
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(grid, column, row)
            waiting = wide(mb.boundary & mb.textured & ~(ALPHA_BLOCKS if mb.opaque_alpha else 0))
            while waiting:
                _quantise_boundary(mb, trailing_zeros(waiting), padded, first, steps, scratch[0])
                waiting &= waiting - 1
            first += count_ones(mb.boundary)

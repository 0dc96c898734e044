"""Write a coded VOP's macroblocks. The encoder never changes the quantiser within a VOP."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.base.vop import TRANSPARENT
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import CHOSEN, GREY
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    BLOCKS,
    FIRST_ALPHA,
    FOUR_VECTORS,
    INTRA,
    ONE_VECTOR,
    Macroblock,
    grid_size,
    has,
    macroblock_at,
    prefetch_levels,
)
from vopcodec.classic.quantiser import DC_ONLY
from vopcodec.classic.shape.scratch import ShapeScratch
from vopcodec.classic.shape.writer import write_bab
from vopcodec.classic.syntax import modes
from vopcodec.classic.syntax.intra_prediction import apply_ac_prediction, intra_predictor, predicted_scan
from vopcodec.classic.syntax.levels import ZIGZAG, existing_positions, levels_bits, put_dc, put_levels
from vopcodec.classic.syntax.vectors import predict_vector, put_component
from vopcodec.coding.bits import Bits, put
from vopcodec.coding.boundary import AREA
from vopcodec.coding.prefix_codes import put_packed
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import trailing_zeros
from vopcodec.compiler.vectors import bitmask, load, store

# No macroblock is longer: every level in the longest escape, and room for shape and modes.
MAX_MACROBLOCK_BYTES = BLOCKS * AREA * 4 + 800

# An intra macroblock's blocks after prediction.
DIFFERENCES = np.dtype(
    [("levels", "i2", BLOCKS * AREA), ("dc", "i4", BLOCKS), ("scan", "i4", BLOCKS)], align=True
)


@helper
def _predict_intra(
    grid: Array, column: int, row: int, blocks: int, enabled: bool, out: Macroblock
) -> tuple[bool, int]:
    """Fill `out` for these blocks. Gives whether AC prediction pays, and the blocks with AC to send."""
    mb = macroblock_at(grid, column, row)
    growth = 0
    for block in range(BLOCKS):
        if has(blocks, block):
            predictor = intra_predictor(grid, column, row, block, enabled)
            out.dc[block], out.scan[block] = mb.levels[block * AREA] - predictor.dc, predicted_scan(predictor)
            store(out.levels, block * AREA, load(mb.levels, block * AREA, AREA))
            growth += apply_ac_prediction(grid, predictor, out.levels, block * AREA, -1)
    saving = pattern = 0
    for block in range(BLOCKS):
        if growth < 0 and has(blocks, block):
            positions = existing_positions(mb, block) & ~DC_ONLY
            saving += levels_bits(mb.levels, block * AREA, ZIGZAG, 1, positions)
            saving -= levels_bits(out.levels, block * AREA, out.scan[block], 1, positions)
    for block in range(BLOCKS):
        if has(blocks, block):
            if saving <= 0:
                store(out.levels, block * AREA, load(mb.levels, block * AREA, AREA))
                out.scan[block] = ZIGZAG
            sent = (
                bitmask(load(out.levels, block * AREA, AREA) != 0) & existing_positions(mb, block) & ~DC_ONLY
            )
            pattern |= (sent != 0) << block
    return saving > 0, pattern


@helper
def _put_blocks(bits: Bits, mb: Macroblock, blocks: int, pattern: int, differences: Macroblock) -> None:
    intra = mb.mode == INTRA
    waiting = blocks if intra else pattern
    while waiting:
        block = trailing_zeros(waiting)
        waiting &= waiting - 1
        positions = existing_positions(mb, block)
        if intra:
            put_dc(bits, block, differences.dc[block])
            put_levels(
                bits, differences.levels, block * AREA, differences.scan[block], 1, positions & ~DC_ONLY
            )
        else:
            put_levels(bits, mb.levels, block * AREA, ZIGZAG, 0, positions)


@inlined
def _put_vectors(bits: Bits, vop: CodedVop, column: int, row: int) -> None:
    mb = macroblock_at(vop.grid, column, row)
    for block in range(4 if mb.mode == FOUR_VECTORS else 1):
        if mb.mode == ONE_VECTOR or has(mb.present, block):
            x, y = predict_vector(vop.grid, column, row, block)
            put_component(bits, mb.vectors[block, 0] - x, vop.header.fcode)
            put_component(bits, mb.vectors[block, 1] - y, vop.header.fcode)


@inlined
def _put_texture(bits: Bits, vop: CodedVop, column: int, row: int, differences: Macroblock) -> None:
    mb, layer = macroblock_at(vop.grid, column, row), vop.layer
    intra, blocks, pattern = mb.mode == INTRA, mb.textured & ~ALPHA_BLOCKS, mb.coded & ~ALPHA_BLOCKS
    if vop.header.predicted:
        skipped = mb.mode == ONE_VECTOR and pattern == 0 and mb.vectors[0, 0] == 0 and mb.vectors[0, 1] == 0
        put(bits, 1 if skipped else 0, 1)
        if skipped:
            return
    predicts_ac = False
    if intra:
        predicts_ac, pattern = _predict_intra(
            vop.grid, column, row, blocks, layer.intra_prediction, differences
        )
    put_packed(bits, modes.type_code(vop.header.predicted, mb.mode, pattern))
    if intra and layer.intra_prediction:
        put(bits, 1 if predicts_ac else 0, 1)
    if layer.transform == CHOSEN:
        put_packed(bits, modes.pattern_code(modes.flagged_pattern(mb, pattern), mb.present, not intra))
        if modes.names_transform(mb, pattern):
            put_packed(bits, modes.transform_code(mb))
    else:
        put_packed(bits, modes.pattern_code(pattern, blocks, not intra))
    if not intra:
        _put_vectors(bits, vop, column, row)
    _put_blocks(bits, mb, blocks, pattern, differences)


@helper
def _put_alpha(
    bits: Bits, grid: Array, column: int, row: int, prediction: bool, differences: Macroblock
) -> None:
    mb = macroblock_at(grid, column, row)
    blocks, pattern = mb.textured & ALPHA_BLOCKS, mb.coded & ALPHA_BLOCKS
    if mb.mode != INTRA:
        unchanged = pattern == 0 and not mb.opaque_alpha
        put(bits, 1 if unchanged else 0, 1)
        if unchanged:
            return
    put(bits, 1 if mb.opaque_alpha else 0, 1)
    if mb.opaque_alpha:
        return
    if mb.mode == INTRA:
        predicts_ac, pattern = _predict_intra(grid, column, row, blocks, prediction, differences)
        if prediction:
            put(bits, 1 if predicts_ac else 0, 1)
    put_packed(bits, modes.pattern_code(pattern >> FIRST_ALPHA, blocks >> FIRST_ALPHA, True))
    _put_blocks(bits, mb, blocks, pattern, differences)


@entry
def write_macroblocks(
    bits: Bits, vop: CodedVop, with_shape: bool, scratch: ShapeScratch, differences: Array
) -> None:
    columns, rows = grid_size(vop.grid)
    for row in range(rows):
        for column in range(columns):
            prefetch_levels(vop.grid, column, row)
            if with_shape:
                write_bab(bits, vop, column, row, scratch)
            if vop.header.has_texture and macroblock_at(vop.grid, column, row).kind != TRANSPARENT:
                _put_texture(bits, vop, column, row, differences[0])
                if vop.layer.shape == GREY:
                    _put_alpha(bits, vop.grid, column, row, vop.layer.intra_prediction, differences[0])

"""Give a macroblock, whose mode and transform are set, its cheapest levels; and say what it then costs."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.block_map import is_shape_adaptive
from vopcodec.classic.canvas import Canvas
from vopcodec.classic.choices.block_cost import (
    Job,
    aim_at_block,
    is_worth_coding,
    load_steps,
    rate,
    value_of,
)
from vopcodec.classic.choices.fitting import adopt_kept, fit_from_padding
from vopcodec.classic.choices.quantisation import quantise_coefficients
from vopcodec.classic.choices.refinement import refine
from vopcodec.classic.choices.steps import CODED_BLOCK_BITS
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.macroblock import (
    ALPHA_BLOCKS,
    FOUR_VECTORS,
    INTRA,
    ONE_VECTOR,
    Macroblock,
    has,
    macroblock_at,
)
from vopcodec.classic.syntax import modes
from vopcodec.classic.syntax.vectors import component_bits, predict_vector
from vopcodec.coding.boundary import AREA, FULL
from vopcodec.coding.dct import forward_dct
from vopcodec.coding.prefix_codes import LENGTH_MASK
from vopcodec.coding.sadct import forward_sadct
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.integers import count_ones, trailing_zeros
from vopcodec.compiler.vectors import load, splat, store


@inlined
def _code_orthogonal(job: Job, mb: Macroblock, steps: Array) -> float:
    """For a whole block or the SA-DCT, where the error of the coefficients is that of the pixels."""
    at = job.block * AREA
    store(job.residual, 0, load(job.target, 0, AREA))
    if job.pixels == FULL:
        store(job.residual, 0, forward_dct(load(job.residual, 0, AREA)))
    else:
        forward_sadct(job.residual, job.pixels, job.intra != 0, job.sadct)
    quantise_coefficients(mb, job.block, load(job.residual, 0, AREA), steps)
    for k in range(AREA):
        job.energy[k], job.pull[k] = 1, job.residual[k] - value_of(job, k, mb.levels[at + k])
    if job.intra:  # the SA-DCT's DC is a mean, which weighs as much as there are pixels
        job.energy[0] = count_ones(job.pixels) / AREA
        job.pull[0] *= job.energy[0]
    refine(job, mb.levels, True)
    error = job.pull[0] ** 2 / job.energy[0]
    for k in range(1, AREA):
        error += job.pull[k] ** 2
    bits = rate(job, mb)
    cost = error + job.bit_weight * bits if bits else job.uncoded_cost
    store(job.kept, 0, load(mb.levels, at, AREA) if cost < job.uncoded_cost else splat(0, np.int16, AREA))
    adopt_kept(job, mb)
    return min(cost, job.uncoded_cost)


@helper
def code_blocks(
    job: Job, vop: CodedVop, source: Canvas, place: tuple[int, int], blocks: int, steps: Array
) -> tuple[float, float]:
    """Choose these blocks' levels. Gives their cost, and what it would be with none of them coded."""
    mb = macroblock_at(vop.grid, place[0], place[1])
    mb.coded &= ~blocks
    cost = uncoded_cost = 0.0
    while blocks:
        block = trailing_zeros(blocks)
        blocks &= blocks - 1
        aim_at_block(job, vop, source, place, block)
        uncoded_cost += job.uncoded_cost
        if not is_worth_coding(job):
            cost += job.uncoded_cost
            continue
        load_steps(job, mb, steps)
        if job.pixels == FULL or is_shape_adaptive(mb, block):
            cost += _code_orthogonal(job, mb, steps)
        else:
            cost += fit_from_padding(job, vop.layer, mb, steps)
        if not job.intra and has(mb.coded, block):
            cost -= CODED_BLOCK_BITS * job.bit_weight  # `header_bits` has the real figure
    return cost, uncoded_cost


@helper
def header_bits(vop: CodedVop, column: int, row: int, fcode: int) -> int:
    """All of a macroblock but its shape and its levels. Intra blocks are taken to be coded."""
    mb = macroblock_at(vop.grid, column, row)
    pattern, intra = mb.coded & ~ALPHA_BLOCKS, mb.mode == INTRA
    if mb.mode == ONE_VECTOR and pattern == 0 and mb.vectors[0, 0] == 0 and mb.vectors[0, 1] == 0:
        return 1
    bits = 1 + intra + (modes.type_code(vop.header.predicted, mb.mode, 0 if intra else pattern) & LENGTH_MASK)
    bits += modes.pattern_code(modes.flagged_pattern(mb, pattern), mb.present, not intra) & LENGTH_MASK
    if modes.names_transform(mb, pattern):
        bits += modes.transform_code(mb) & LENGTH_MASK
    for block in range(0 if intra else 4 if mb.mode == FOUR_VECTORS else 1):
        if mb.mode == ONE_VECTOR or has(mb.present, block):
            x, y = predict_vector(vop.grid, column, row, block)
            bits += component_bits(mb.vectors[block, 0] - x, fcode) + component_bits(
                mb.vectors[block, 1] - y, fcode
            )
    return bits

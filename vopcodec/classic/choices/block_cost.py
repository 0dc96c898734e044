"""The block whose levels are being chosen, and what a choice costs.

A cost is the squared error on object pixels, plus a weight for each bit that is really written.
"""

from typing import Any, TypeAlias

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.block_map import is_shape_adaptive, partner_of, texture_pixels
from vopcodec.classic.canvas import Canvas, block_position
from vopcodec.classic.choices.padding import samples_to_code
from vopcodec.classic.choices.steps import CODED_BLOCK_BITS, bit_weight
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import Layer
from vopcodec.classic.macroblock import INTRA, NO_PARTNER, Macroblock, block_qp, macroblock_at
from vopcodec.classic.quantiser import DC_ONLY, HIGHEST, dc_step, dequantised, weights_row
from vopcodec.classic.syntax.intra_prediction import intra_predictor
from vopcodec.classic.syntax.levels import ZIGZAG, dc_bits, existing_positions, levels_bits
from vopcodec.coding.boundary import AREA, turned, zero_padded
from vopcodec.coding.dct import inverse_dct
from vopcodec.coding.sadct import SADCT_SCRATCH, inverse_sadct
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.vectors import bitmask, clamp, load, pair_products, store, total

Job: TypeAlias = Any  # a JOB record

FORBIDDEN = 1e12
MAX_PICTURES = 44  # that a pursuit takes into a block
_LOWEST_SAMPLE, _HIGHEST_SAMPLE = -512, 511  # that the standard lets an inverse DCT reach

JOB = np.dtype(
    [
        ("target", "i2", AREA),  # what the levels should give, zero outside the object
        ("residual", "i2", AREA),  # what the levels last costed leave of it
        ("kept", "i2", AREA),  # the best levels so far
        ("pixels", "i8"),
        ("positions", "i8"),  # of the coefficients that exist
        ("block", "i8"),
        ("intra", "i8"),
        ("dc_predictor", "i8"),
        ("bit_weight", "f8"),
        ("uncoded_cost", "f8"),
        # By coefficient. A level of size m stands for m * step + base.
        ("step", "f4", AREA),
        ("base", "f4", AREA),
        ("largest", "i2", AREA),
        ("energy", "f4", AREA),  # of its basis picture, on the object
        ("pull", "f4", AREA),  # the product of that picture and the residual
        ("overlap", "f4", AREA),
        ("sums", "i4", AREA),
        # The pursuit's.
        ("score", "f4", AREA),
        ("chosen", "i8", MAX_PICTURES),
        ("orthogonal", "f4", MAX_PICTURES * AREA),
        ("share", "f4", MAX_PICTURES),
        ("amplitude", "f4", MAX_PICTURES),
        ("sadct", SADCT_SCRATCH),
    ],
    align=True,
)


@helper
def aim_at_block(job: Job, vop: CodedVop, source: Canvas, place: tuple[int, int], block: int) -> None:
    """Take up a block, with the one folded into it. The prediction must be on the canvas."""
    column, row = place
    mb = macroblock_at(vop.grid, column, row)
    intra, partner = mb.mode == INTRA, partner_of(mb, block)
    target = zero_padded(
        samples_to_code(source, vop.canvas, block_position(source, column, row, block), intra),
        mb.pixels[block],
    )
    if partner != NO_PARTNER:
        folded = samples_to_code(source, vop.canvas, block_position(source, column, row, partner), intra)
        target += turned(zero_padded(folded, mb.pixels[partner]))
    store(job.target, 0, target)
    job.pixels, job.block, job.intra = texture_pixels(mb, block), block, intra
    job.bit_weight = bit_weight(vop.header.predicted, block_qp(mb, block))
    job.uncoded_cost = FORBIDDEN if intra else total(pair_products(target, target))
    if intra:
        job.dc_predictor = intra_predictor(vop.grid, column, row, block, vop.layer.intra_prediction).dc


@inlined
def is_worth_coding(job: Job) -> bool:
    """Even a perfect block with the shortest code must gain more than that code costs."""
    return job.uncoded_cost > (5 + CODED_BLOCK_BITS) * job.bit_weight


@helper
def load_steps(job: Job, mb: Macroblock, steps: Array) -> None:
    own = steps[weights_row(job.block, job.intra != 0)]
    for k in range(AREA):
        job.step[k], job.base[k], job.largest[k] = own.step[k], own.base[k], own.largest[k]
    if job.intra:
        step = dc_step(job.block, block_qp(mb, job.block))
        job.step[0], job.base[0], job.largest[0] = step, 0, HIGHEST // step
    job.positions = existing_positions(mb, job.block)


@inlined
def value_of(job: Job, k: int, level: int) -> float:
    return level * job.step[k] + (job.base[k] if level > 0 else -job.base[k] if level < 0 else 0)


@helper
def rate(job: Job, mb: Macroblock) -> float:
    at = job.block * AREA
    bits = levels_bits(mb.levels, at, ZIGZAG, job.intra, job.positions & ~(DC_ONLY if job.intra else 0))
    if job.intra:
        return bits + dc_bits(job.block, mb.levels[at] - job.dc_predictor)
    return bits + CODED_BLOCK_BITS if bits else 0


@helper
def true_cost(job: Job, layer: Layer, mb: Macroblock) -> float:
    """Of the block's present levels, by the decoder's own reconstruction. Also sets the residual."""
    bits = rate(job, mb)
    if bits == 0:
        store(job.residual, 0, load(job.target, 0, AREA))
        return job.uncoded_cost
    samples, allowed = dequantised(layer, mb, job.block), True
    if is_shape_adaptive(mb, job.block):
        store(job.residual, 0, samples)
        inverse_sadct(job.residual, job.pixels, job.intra != 0, job.sadct)
        samples = load(job.residual, 0, AREA)
    else:
        samples = inverse_dct(samples)
        highest = _HIGHEST_SAMPLE if job.intra else _HIGHEST_SAMPLE - 255
        allowed = bitmask((samples < _LOWEST_SAMPLE) | (samples > highest)) & ~job.pixels == 0
    residual = clamp(load(job.target, 0, AREA) - zero_padded(samples, job.pixels), -255, 255)
    store(job.residual, 0, residual)
    return total(pair_products(residual, residual)) + job.bit_weight * bits if allowed else FORBIDDEN

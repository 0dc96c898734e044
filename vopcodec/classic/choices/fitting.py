"""`--boundary fit`: levels chosen by rate and distortion for a boundary block's object pixels alone."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.canvas import Canvas
from vopcodec.classic.choices.block_cost import JOB, Job, aim_at_block, is_worth_coding, load_steps, true_cost
from vopcodec.classic.choices.pursuit import pursue
from vopcodec.classic.choices.quantisation import quantise_coefficients
from vopcodec.classic.choices.refinement import refine
from vopcodec.classic.coded_vop import CodedVop
from vopcodec.classic.layer import Layer
from vopcodec.classic.macroblock import ALPHA_BLOCKS, Macroblock, grid_size, has, macroblock_at
from vopcodec.coding.boundary import AREA, pad_low_pass
from vopcodec.coding.dct import forward_dct
from vopcodec.coding.masked_basis import energies
from vopcodec.compiler.decorators import entry, helper, inlined
from vopcodec.compiler.integers import trailing_zeros
from vopcodec.compiler.vectors import bitmask, load, splat, store


@helper
def _measure_pull(job: Job, samples: Array) -> None:
    store(job.residual, 0, forward_dct(load(samples, 0, AREA)))
    for k in range(AREA):
        job.pull[k] = job.residual[k]
    energies(job.pixels, job.sums, job.energy)


@inlined
def keep_if_better(job: Job, mb: Macroblock, cost: float, lowest: float) -> float:
    if cost < lowest:
        store(job.kept, 0, load(mb.levels, job.block * AREA, AREA))
    return min(cost, lowest)


@inlined
def adopt_kept(job: Job, mb: Macroblock) -> None:
    levels = load(job.kept, 0, AREA)
    store(mb.levels, job.block * AREA, levels)
    mb.coded = mb.coded & ~(1 << job.block) | (job.intra != 0 or bitmask(levels != 0) != 0) << job.block


@helper
def fit_block(job: Job, layer: Layer, mb: Macroblock) -> float:
    """Refine the block's present levels and those of a pursuit, keep the best, and give its cost."""
    store(job.kept, 0, load(mb.levels, job.block * AREA, AREA) if job.intra else splat(0, np.int16, AREA))
    lowest = job.uncoded_cost
    for from_pursuit in (False, True):
        if from_pursuit:
            _measure_pull(job, job.target)
            pursue(job, mb)
        if job.intra or bitmask(load(mb.levels, job.block * AREA, AREA) != 0):
            lowest = keep_if_better(job, mb, true_cost(job, layer, mb), lowest)
            _measure_pull(job, job.residual)
            refine(job, mb.levels, False)
            lowest = keep_if_better(job, mb, true_cost(job, layer, mb), lowest)
    adopt_kept(job, mb)
    return lowest


@inlined
def fit_from_padding(job: Job, layer: Layer, mb: Macroblock, steps: Array) -> float:
    """`fit_block`, for a block that has no levels yet."""
    store(job.residual, 0, load(job.target, 0, AREA))
    if job.intra:
        pad_low_pass(job.residual, job.pixels)
    quantise_coefficients(mb, job.block, forward_dct(load(job.residual, 0, AREA)), steps)
    return fit_block(job, layer, mb)


@entry
def _fit_all(vop: CodedVop, source: Canvas, steps: Array, jobs: Array) -> None:
    job = jobs[0]
    columns, rows = grid_size(vop.grid)
    for row in range(rows):
        for column in range(columns):
            mb = macroblock_at(vop.grid, column, row)
            waiting = mb.boundary & ~(ALPHA_BLOCKS if mb.opaque_alpha else 0)
            while waiting:
                block = trailing_zeros(waiting)
                waiting &= waiting - 1
                aim_at_block(job, vop, source, (column, row), block)
                if not has(mb.coded, block):
                    store(mb.levels, block * AREA, splat(0, np.int16, AREA))
                if not job.intra:
                    mb.coded &= ~(1 << block)
                if is_worth_coding(job):
                    load_steps(job, mb, steps)
                    fit_block(job, vop.layer, mb)


def fit_boundary_blocks(vop: CodedVop, source: Canvas, steps: Array) -> None:
    """Improve on the levels that padding gave."""
    _fit_all(vop, source, steps, np.zeros(1, JOB))

"""Run the boundary tools on one block, outside any VOP. Values are 64 int16, and masks are packed."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.classic.choices.block_cost import FORBIDDEN, JOB, load_steps
from vopcodec.classic.choices.fitting import fit_from_padding
from vopcodec.classic.choices.padding import PADDED_BLOCK, pad_blocks
from vopcodec.classic.choices.steps import bit_weight, steps_for
from vopcodec.classic.layer import BINARY, Layer
from vopcodec.classic.macroblock import INTRA, MACROBLOCK, ONE_VECTOR
from vopcodec.classic.quantiser import dc_step, dequantised
from vopcodec.classic.syntax.intra_prediction import MID_GREY_DC
from vopcodec.coding.boundary import AREA, SIDE, can_merge, merged, zero_padded
from vopcodec.coding.dct import inverse_dct
from vopcodec.coding.sadct import SADCT_SCRATCH, forward_sadct, inverse_sadct
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.integers import divide_nearest
from vopcodec.compiler.vectors import load, pair_products, store, total


def padded(values: Array, pixels: int, intra: bool) -> Array:
    batch = np.zeros(1, PADDED_BLOCK)
    batch["values"], batch["pixels"], batch["intra"] = values, pixels, intra
    pad_blocks(batch)
    return batch["values"].reshape(SIDE, SIDE).copy()


@entry
def are_mergeable(kept: int, folded: int) -> bool:
    return can_merge(kept, folded)


@entry
def merge_into(kept: Array, kept_pixels: int, folded: Array, folded_pixels: int) -> None:
    store(kept, 0, merged(load(kept, 0, AREA), kept_pixels, load(folded, 0, AREA), folded_pixels))


@entry
def _transform(values: Array, pixels: int, intra: bool, inverse: bool, scratch: Array) -> None:
    if inverse:
        inverse_sadct(values, pixels, intra, scratch[0])
    else:
        forward_sadct(values, pixels, intra, scratch[0])


def shape_adaptive(values: Array, pixels: int, intra: bool, inverse: bool) -> None:
    _transform(values, pixels, intra, inverse, np.zeros(1, SADCT_SCRATCH))


@entry
def _fit(values: Array, layer: Layer, steps: Array, jobs: Array, macroblocks: Array) -> None:
    """Replace the values by what their levels decode to."""
    job, mb = jobs[0], macroblocks[0]
    target = zero_padded(load(values, 0, AREA), job.pixels)
    store(job.target, 0, target)
    job.bit_weight = bit_weight(not job.intra, mb.qp)
    job.uncoded_cost = FORBIDDEN if job.intra else total(pair_products(target, target))
    job.dc_predictor = divide_nearest(MID_GREY_DC, dc_step(0, mb.qp))
    load_steps(job, mb, steps)
    fit_from_padding(job, layer, mb, steps)
    store(values, 0, inverse_dct(dequantised(layer, mb, 0)) * (mb.coded & 1))


def fitted(values: Array, pixels: int, qp: int, intra: bool, mpeg_quantiser: bool) -> tuple[Array, Array]:
    job, mb = np.zeros(1, JOB), np.zeros(1, MACROBLOCK)
    job["pixels"], job["intra"], mb["qp"], mb["mode"] = pixels, intra, qp, INTRA if intra else ONE_VECTOR
    _fit(values, Layer(BINARY, mpeg_quantiser=mpeg_quantiser), steps_for(mpeg_quantiser, qp, qp), job, mb)
    samples = values.clip(0, 255) if intra else values
    return mb["levels"][0, :AREA].reshape(SIDE, SIDE).copy(), samples.reshape(SIDE, SIDE)

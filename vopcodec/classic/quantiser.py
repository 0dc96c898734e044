"""From levels back to coefficients, by the H.263 rule or the MPEG one."""

import numpy as np

from vopcodec.base.arrays import Vector
from vopcodec.classic.layer import Layer
from vopcodec.classic.macroblock import BLOCKS, FIRST_ALPHA, INTRA, Macroblock, block_qp, is_chroma
from vopcodec.classic.tables.texture import DC_STEP_CHROMA, DC_STEP_LUMA
from vopcodec.coding.boundary import AREA
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.integers import clip, divide_nearest
from vopcodec.compiler.vectors import (
    absolute,
    clamp,
    convert,
    flags_of,
    load,
    minimum,
    splat,
    store,
    total,
    where,
)

LOWEST, HIGHEST = -2048, 2047  # of levels and of coefficients
DC_ONLY, LAST_ONLY = 1, -(1 << 63)  # masks of one coefficient
_OPAQUE_DC = 8 * 255
_SATURATING_LEVELS = (1 << 10) // np.arange(64).clip(1) + 1  # by quantiser: these already give HIGHEST


@inlined
def dc_step(block: int, qp: int) -> int:
    return DC_STEP_CHROMA[qp] if is_chroma(block) else DC_STEP_LUMA[qp]


@inlined
def intra_dc(mb: Macroblock, block: int) -> int:
    return clip(mb.levels[block * AREA] * dc_step(block, block_qp(mb, block)), LOWEST, HIGHEST)


@inlined
def weights_row(block: int, intra: bool) -> int:
    return (2 if block >= FIRST_ALPHA else 0) + (0 if intra else 1)


@inlined
def _h263_magnitudes(sizes: Vector, qp: int) -> Vector:
    return minimum(sizes, _SATURATING_LEVELS[qp]) * (2 * qp) + ((qp - 1) | 1)


@inlined
def _mpeg_magnitudes(sizes: Vector, weights: Vector, qp: int, intra: bool) -> Vector:
    steps = 2 * convert(sizes, np.int32) + (0 if intra else 1)
    return convert(minimum((steps * convert(weights, np.int32) * qp) >> 4, -LOWEST), np.int16)


@inlined
def dequantised(layer: Layer, mb: Macroblock, block: int) -> Vector:
    levels = load(mb.levels, block * AREA, AREA)
    qp, intra = block_qp(mb, block), mb.mode == INTRA
    if layer.mpeg_quantiser:
        weights = load(layer.weights, weights_row(block, intra) * AREA, AREA)
        magnitudes = _mpeg_magnitudes(absolute(levels), weights, qp, intra)
    else:
        magnitudes = _h263_magnitudes(absolute(levels), qp)
    values = clamp(where(levels < 0, 0 - magnitudes, where(levels > 0, magnitudes, 0)), LOWEST, HIGHEST)
    if intra:
        values = where(flags_of(DC_ONLY, AREA), intra_dc(mb, block), values)
    if layer.mpeg_quantiser and total(values) & 1 == 0:
        # An odd sum keeps inverse DCTs of different makes from drifting apart.
        values = where(flags_of(LAST_ONLY, AREA), values ^ 1, values)
    return values


@inlined
def make_alpha_opaque(mb: Macroblock) -> None:
    """Mark alpha as 255 throughout. Its blocks still offer that value to intra prediction."""
    mb.opaque_alpha = True
    for block in range(FIRST_ALPHA, BLOCKS):
        store(mb.levels, block * AREA, splat(0, np.int16, AREA))
        mb.levels[block * AREA] = divide_nearest(_OPAQUE_DC, dc_step(block, mb.alpha_qp))

"""The encoder's view of the quantisers: tables that turn coefficients into levels."""

import functools
from typing import Any, TypeAlias

import numpy as np

from vopcodec.base.arrays import Array, Vector
from vopcodec.classic.layer import DEFAULT_WEIGHTS
from vopcodec.classic.quantiser import HIGHEST
from vopcodec.coding.boundary import AREA
from vopcodec.compiler.decorators import inlined
from vopcodec.compiler.vectors import absolute, convert, load, maximum, minimum, where

Steps: TypeAlias = Any  # a STEPS record
CODED_BLOCK_BITS = 1.5  # about what a coded block adds to its macroblock's pattern
# The weight of a bit, in squared quantisers. An error in an I-VOP is inherited by more VOPs.
_INTRA_VOP_WEIGHT, _PREDICTED_VOP_WEIGHT = 0.5, 0.9
_RECIPROCAL_BITS = 16

# For each coefficient. A level of size m stands for about m * step + base.
STEPS = np.dtype(
    [
        ("offset", "i2", AREA),  # added to a coefficient's size before it is divided by the step
        ("reciprocal", "u2", AREA),
        ("largest", "i2", AREA),  # the largest level whose coefficient needs no clipping
        ("step", "f4", AREA),
        ("base", "f4", AREA),
    ],
    align=True,
)


@functools.cache
def steps_for(mpeg_quantiser: bool, qp: int, alpha_qp: int) -> Array:
    """A record for each row of the layer's weights."""
    table = np.zeros(len(DEFAULT_WEIGHTS), STEPS)
    for row, (steps, weights) in enumerate(zip(table, DEFAULT_WEIGHTS, strict=True)):
        intra, q = row % 2 == 0, qp if row < 2 else alpha_qp
        if mpeg_quantiser:
            step = np.maximum(weights * q / 8, 2)
            offset, base = (step * 3 / 8, 0 * step) if intra else (0 * step, step / 2)
        else:
            step = np.full(AREA, 2.0 * q)
            offset, base = np.full(AREA, 0 if intra else -(q // 2)), np.full(AREA, (q - 1) | 1)
        steps["offset"], steps["step"], steps["base"] = np.rint(offset), step, base
        steps["reciprocal"] = np.ceil((1 << _RECIPROCAL_BITS) / step)
        steps["largest"] = (HIGHEST - base) // step
    return table


@inlined
def bit_weight(predicted: bool, qp: int) -> float:
    """The squared error that is worth one bit."""
    return (_PREDICTED_VOP_WEIGHT if predicted else _INTRA_VOP_WEIGHT) * qp * qp


@inlined
def quantised(coefficients: Vector, steps: Steps) -> Vector:
    sizes = convert(
        convert(maximum(absolute(coefficients) + load(steps.offset, 0, AREA), 0), np.uint16), np.uint32
    )
    scaled = (sizes * convert(load(steps.reciprocal, 0, AREA), np.uint32)) >> _RECIPROCAL_BITS
    levels = minimum(convert(scaled, np.int16), load(steps.largest, 0, AREA))
    return where(coefficients < 0, 0 - levels, levels)

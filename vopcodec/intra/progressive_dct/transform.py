"""Pictures to and from 8x8 DCT coefficients: a row in zigzag order for each block that is not transparent."""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.dct import SIDE, dct_basis, inverse_dct
from vopcodec.compiler.decorators import entry
from vopcodec.compiler.vectors import load, store
from vopcodec.intra.blocks import cut, extend, fill_outside, occupied, paste_occupied

COEFFICIENTS = SIDE * SIDE
STEP_UNIT = 16  # a step is an integer, in 16ths of an orthonormal coefficient
_MID_GREY = 128
_LARGEST_COEFFICIENT = 2047

_ROW, _COLUMN = np.divmod(np.arange(COEFFICIENTS), SIDE)
ZIGZAG = np.lexsort((np.where((_ROW + _COLUMN) % 2, _ROW, _COLUMN), _ROW + _COLUMN))
# Filling a budget closely takes fractions of a coefficient. Multiples of 2**-20 keep the sums exact.
_FORWARD = np.rint(np.kron(dct_basis(SIDE), dct_basis(SIDE))[ZIGZAG].T * STEP_UNIT * 2**20) / 2**20


@entry
def _inverse(blocks: Array) -> None:
    for at in range(0, blocks.size, COEFFICIENTS):
        store(blocks, at, inverse_dct(load(blocks, at, COEFFICIENTS)))


def coefficients_of(picture: Array, mask: Array) -> Array:
    """The coefficients, in the same unit as a step."""
    padded = fill_outside(extend(picture, SIDE), extend(mask, SIDE)) - _MID_GREY
    return np.asarray(np.rint(cut(padded, SIDE)[occupied(mask, SIDE)] @ _FORWARD), np.int32)


def quantise(coefficients: Array, step: int) -> Array:
    return np.asarray((np.abs(coefficients) + step // 2) // step * np.sign(coefficients))


def picture_of(levels: Array, step: int, mask: Array) -> Array:
    magnitudes = (np.abs(levels, dtype=np.int64) * step + STEP_UNIT // 2) // STEP_UNIT
    blocks = np.empty(levels.shape, np.int16)
    blocks[:, ZIGZAG] = np.minimum(magnitudes, _LARGEST_COEFFICIENT) * np.sign(levels)
    _inverse(blocks)
    return paste_occupied(np.clip(blocks + _MID_GREY, 0, 255).astype(np.uint8), mask, SIDE)

"""Inner products of the 64 DCT basis pictures, counting only a block's object pixels.

On a whole block the pictures are orthonormal. On part of one they overlap, and these products say
how a change of one coefficient alters what the others should be.
"""

import numpy as np

from vopcodec.base.arrays import Array
from vopcodec.coding.boundary import AREA, SIDE
from vopcodec.coding.dct import dct_basis
from vopcodec.compiler.decorators import helper, inlined
from vopcodec.compiler.vectors import load, shuffler, splat, store

_ROW_BITS, _COLUMN_BITS = 14, 16
_UNIT = np.float32(1 / (1 << (_ROW_BITS + _COLUMN_BITS)))
_WITH_ITSELF = SIDE  # in place of a frequency

# [frequency or _WITH_ITSELF, other frequency, position]
_PRODUCTS = np.concatenate([dct_basis(SIDE)[:, None] * dct_basis(SIDE), dct_basis(SIDE)[None] ** 2])
_ROW_MASKS = (np.arange(256)[:, None] >> np.arange(SIDE)) & 1
# [a row's mask, u, other u] and [v, y, other coefficient]
_ALONG_ROW = (
    np.rint(np.einsum("mx,abx->mab", _ROW_MASKS, _PRODUCTS) * (1 << _ROW_BITS)).astype(np.int32).ravel()
)
_ACROSS_ROWS = (
    np.rint(_PRODUCTS.transpose(0, 2, 1).repeat(SIDE, axis=2) * (1 << _COLUMN_BITS)).astype(np.int32).ravel()
)
_in_every_row = shuffler(list(range(SIDE)) * SIDE)


@helper
def _products(pixels: int, v: int, u: int, sums: Array, out: Array) -> None:
    summed = splat(0, np.int32, AREA)
    for y in range(SIDE):
        along = load(_ALONG_ROW, (((pixels >> SIDE * y) & 0xFF) * (SIDE + 1) + u) * SIDE, SIDE)
        summed += _in_every_row(along) * load(_ACROSS_ROWS, (v * SIDE + y) * AREA, AREA)
    store(sums, 0, summed)
    for k in range(AREA):
        out[k] = np.float32(sums[k]) * _UNIT


@inlined
def overlaps(pixels: int, coefficient: int, sums: Array, out: Array) -> None:
    """The products of one picture with all 64, as float32. `sums` is int32 scratch."""
    _products(pixels, coefficient >> 3, coefficient & 7, sums, out)


@inlined
def energies(pixels: int, sums: Array, out: Array) -> None:
    """The product of each picture with itself."""
    _products(pixels, _WITH_ITSELF, _WITH_ITSELF, sums, out)
